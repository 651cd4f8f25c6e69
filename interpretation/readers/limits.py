"""How much of a file is read, and the errors that name each limit."""

from dataclasses import dataclass

from tenants.errors import Code, NeotomaError

# As in a spreadsheet.
MAX_COLUMNS = 16_384


@dataclass(frozen=True)
class Limits:
    """Past one of these a reader raises `LIMIT_EXCEEDED` and names it. It never cuts a file short."""

    unpacked_bytes: int = 1024**3
    pages: int = 2_000
    rows: int = 2_000_000
    megapixels: int = 100
    nesting: int = 100


def detail_with_setting(error: NeotomaError) -> str:
    """A run keeps only an error's text, so that must name the setting behind one of the `Limits`."""
    limit = str(error.context.get("limit"))
    return f"{error.detail} The setting is NEOTOMA_MAX_{limit.upper()}." if limit in vars(Limits()) else error.detail


def check_unpacked_size(size: int, limits: Limits) -> None:
    if size > limits.unpacked_bytes:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file unpacks to more than the limit of {limits.unpacked_bytes:,} bytes. Split it into smaller files.",
            limit="unpacked_bytes",
        )


def check_page_count(count: int, limits: Limits) -> None:
    if count > limits.pages:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file has {count:,} pages, and the limit is {limits.pages:,}. Split it into smaller files.",
            limit="pages",
        )


def check_image_size(width: int, height: int, limits: Limits) -> None:
    if width * height > limits.megapixels * 1_000_000:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The image has {width:,} by {height:,} pixels, and the limit is {limits.megapixels} "
            "megapixels. Scale it down.",
            limit="megapixels",
        )


def check_column_count(count: int) -> None:
    if count > MAX_COLUMNS:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"A table has more than the limit of {MAX_COLUMNS:,} columns. Remove some, or split the file.",
            limit="columns",
        )


def check_row_count(count: int, limits: Limits, things: str = "rows") -> None:
    """Entries, cards, messages and the files of an archive all count as rows."""
    if count > limits.rows:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file has more than the limit of {limits.rows:,} {things}. Split it into smaller files.",
            limit="rows",
        )


def too_deep(things: str, limits: Limits) -> NeotomaError:
    return NeotomaError(
        Code.LIMIT_EXCEEDED, f"{things} are nested more than {limits.nesting} levels deep.", limit="nesting"
    )
