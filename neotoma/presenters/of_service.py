"""Usage and settings."""

import django.conf

from interpretation.preferences import Preferences
from neotoma import shapes
from neotoma.presenters.common import iso_time
from quotas.models import Usage


def usage(row: Usage) -> shapes.Usage:
    return {
        "user_id": str(row.user_id),
        "tier": row.tier_id,
        "total_bytes": row.total_bytes,
        "total_sources": row.total_sources,
        "reserved_bytes": row.reserved_bytes,
        "storage_limit_bytes": row.storage_limit_bytes,
        "interpretation_count_month": row.interpretation_count_month,
        "interpretation_limit_month": row.interpretation_limit_month,
        "token_usage": {"input_tokens": row.input_tokens_month, "output_tokens": row.output_tokens_month},
        "token_usage_total": {"input_tokens": row.input_tokens_total, "output_tokens": row.output_tokens_total},
        "billing_month": row.billing_month,
        "last_calculated": iso_time(row.last_calculated),
    }


def preferences(chosen: Preferences) -> shapes.Settings:
    return {"locale": chosen.locale, "model_opt_out": chosen.model_opt_out, "models": list(django.conf.settings.MODELS)}
