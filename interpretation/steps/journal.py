"""The steps `model:N`: each call is kept, with its manifest and its cost, before anything is made of its reply."""

from django.db.models import F, Q

from interpretation.heartbeat import still_claimed
from interpretation.model.base import Call
from interpretation.models import Artifact, ContextManifest, Run, Status
from interpretation.preferences import get_preferences
from interpretation.steps.keeping import Steps
from quotas.charging import count_tokens
from sources import artifacts
from tenants.errors import Code, NeotomaError
from tenants.scope import tenant_transaction


class RunJournal:
    """Recalls this run's calls, and those of runs that failed since the source was last read: they gave no facts.

    A completed run's calls are not recalled, because the same model name may be a better model by now.
    """

    def __init__(self, steps: Steps, text_hash: str) -> None:
        self._steps, self._text_hash = steps, text_hash
        self._run = run = steps.run
        self._tokens = run.input_tokens + run.output_tokens
        self.check = steps.check
        with tenant_transaction(steps.actor):
            others = Run.objects.filter(source_id=run.source_id).order_by("id")
            last = others.filter(status=Status.COMPLETED).values_list("id", flat=True).last()
            failed = others.filter(Q(id__gt=last) if last else Q(), status=Status.FAILED, archived_at=None)
            self._run_ids = [run.id, *failed.values_list("id", flat=True)]

    def tokens_used(self) -> int:
        return self._tokens

    def recall(self, step_id: str, input_hash: str) -> bytes | None:
        with tenant_transaction(self._steps.actor):
            if get_preferences(actor=self._steps.actor).model_opt_out:
                raise NeotomaError(Code.CANCELLED, "The tenant opted out of models. Reinterpret to use the rules.")
            found = self._steps.candidates(step_id=step_id, input_hash=input_hash).filter(run_id__in=self._run_ids)
            kept = {each.kind: each for each in sorted(found, key=self._steps.is_own)}
        if not kept or (reply := self._steps.fetch(kept["reply"], artifacts.read_bytes)) is None:
            return None
        # Where the text changed but this window did not, the call is recorded again to show that it still holds.
        if not self._steps.is_own(kept["reply"]) or kept["reply"].metadata["text_hash"] != self._text_hash:
            self._adopt(step_id, kept["prompt"], kept["reply"])
        return reply

    def keep(self, call: Call) -> None:
        outputs = {"prompt": self._steps.store(call.request), "reply": self._steps.store(call.reply)}
        used = {"input_tokens": call.input_tokens, "output_tokens": call.output_tokens}
        with self._steps.recording():
            still_claimed(self._run).update(**{name: F(name) + count for name, count in used.items()})
            cost = used | {"month": count_tokens(self._steps.actor, **used)}
            about = self._context(call.step_id, call.manifest)
            self._steps.record(call.step_id, call.input_hash, {"prompt": outputs["prompt"]}, **about)
            self._steps.record(call.step_id, call.input_hash, {"reply": outputs["reply"]}, **about, **cost)
        self._tokens += call.input_tokens + call.output_tokens

    def _adopt(self, step_id: str, prompt: Artifact, reply: Artifact) -> None:
        with self._steps.recording():
            manifest = ContextManifest.objects.get(manifest_id=reply.metadata["manifest_id"]).manifest
            self._steps.adopt(step_id, prompt, reply, **self._context(step_id, manifest))

    def _context(self, step_id: str, manifest: object) -> dict[str, str]:
        run = self._run
        row = ContextManifest.objects.create(user_id=run.user_id, run_id=run.id, step_id=step_id, manifest=manifest)
        return {"manifest_id": str(row.manifest_id), "text_hash": self._text_hash}
