"""Which columns of a table describe a person, and whether that makes it an address book."""

import re
from collections import defaultdict
from dataclasses import dataclass

from interpretation.extractors.tables.cells import EMAIL, share
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.vocabulary import is_phrase, vocabulary, words_of

ADDRESS_ROLES = ("address", "street", "city", "region", "postcode", "country")
BIRTH_ROLES = ("birth_year", "birth_month", "birth_day")
PHONE = re.compile(r"(?:\D{0,20}\d){3}")
PLAIN_PHONE = re.compile(r"(\+|\(?0|\(\d{3}\)|\d{3}[-. ]\d{3}[-. ])[\d ()./-]{4,20}")
PERSON_NAME = re.compile(r"[^\W\d_]+(?:[ .,'’-]{1,2}[^\W\d_]+){0,4}\.?")
# Below this share of columns about a person, a table with a name and an email address is about something else.
MIN_CONTACT_SHARE = 0.15


@dataclass(frozen=True)
class Address:
    whole: tuple[int, ...]
    parts: tuple[int, ...]


@dataclass(frozen=True)
class ContactColumns:
    """Column indexes, the best first. `name_parts` and `birth_parts` are in the order in which they are joined."""

    name: tuple[int, ...] = ()
    name_parts: tuple[int, ...] = ()
    nickname: tuple[int, ...] = ()
    emails: tuple[int, ...] = ()
    phones: tuple[int, ...] = ()
    organization: tuple[int, ...] = ()
    title: tuple[int, ...] = ()
    addresses: tuple[Address, ...] = ()
    birthday: tuple[int, ...] = ()
    birth_parts: tuple[int, ...] = ()


def contact_columns(section: Section, *, asked: bool) -> ContactColumns | None:
    """None when the table is not about people. If contacts were `asked` for, any one column will do."""
    if section.header is None:
        return _by_content(section)
    tiers: defaultdict[str, dict[int, int]] = defaultdict(dict)
    groups: dict[int, str] = {}
    for index, name in enumerate(section.columns):
        roles, groups[index] = _roles(name)
        for role, tier in roles.items():
            tiers[role][index] = tier
    _settle_names(tiers)
    found = {role: tuple(sorted(indexes, key=indexes.__getitem__)) for role, indexes in tiers.items()}
    roles_of = defaultdict(tuple, found)

    emails = tuple(index for index in roles_of["email"] if _holds(section.values(index), EMAIL))
    birth_parts = tuple(roles_of[role][0] for role in BIRTH_ROLES if roles_of[role])
    columns = ContactColumns(
        name=roles_of["name"],
        name_parts=roles_of["given"][:1] + roles_of["middle"][:1] + roles_of["family"][:1],
        nickname=roles_of["nickname"],
        emails=emails or _unnamed_email_column(section, groups if asked else {}),
        phones=tuple(sorted(roles_of["phone"])),
        organization=roles_of["organization"],
        title=_job_titles(section, tiers["title"]),
        addresses=_addresses(tiers, groups),
        birthday=() if len(birth_parts) == len(BIRTH_ROLES) else roles_of["birthday"],
        birth_parts=birth_parts if len(birth_parts) == len(BIRTH_ROLES) else (),
    )
    if asked:
        return columns if columns != ContactColumns() else None
    known = {index for role, indexes in found.items() if role != "business" for index in indexes}
    is_about_people = _is_about_people(section, columns, len(known)) and len(roles_of["business"]) < 1 + len(known) // 6
    return columns if is_about_people else None


def _roles(name: str) -> tuple[dict[str, int], str]:
    """A column's roles, and the qualifiers that tell its group, such as "home" or "2"."""
    words = words_of(name)
    qualifiers = [word for word in words if is_phrase(word, "qualifiers")]
    if re.match(r"address ?\d+ ?-", name, re.IGNORECASE):
        qualifiers = words[1:2]
    unnumbered = [word for word in words if not word.isdigit()]
    bare = [word for word in unnumbered if word not in qualifiers]
    roles = vocabulary("contacts").roles(name, " ".join(unnumbered))
    if roles:
        return roles, " ".join(word for word in qualifiers if word != "postal")
    # Postal is a qualifier in "Postal Address", but not in "Home Postal Code".
    with_postal = [word for word in unnumbered if word not in qualifiers or word == "postal"]
    roles = vocabulary("contacts").roles(" ".join(with_postal), " ".join(bare))
    if "name" in roles and {"user", "business", "office"} & set(qualifiers):
        return {}, ""
    return roles, " ".join(word for word in qualifiers if word != "postal")


def _settle_names(tiers: defaultdict[str, dict[int, int]]) -> None:
    """In several languages the word for a name also means the given name, or the family name."""
    given, family, whole = tiers["given"], tiers["family"], tiers["name"]
    has_family = any(tier == 0 for tier in family.values())
    for index in list(whole):
        if index in given:
            del (whole if has_family else given)[index]
    for index in list(whole):
        if index in family:
            del (whole if given and not has_family else family)[index]


def _holds(values: list[str], pattern: re.Pattern[str]) -> bool:
    return not values or share(values, lambda value: pattern.search(value[:1000])) >= 0.3


def _unnamed_email_column(section: Section, indexes: dict[int, str]) -> tuple[int, ...]:
    return tuple(index for index in indexes if share(section.values(index), EMAIL.fullmatch) > 0.8)[:1]


def _job_titles(section: Section, tiers: dict[int, int]) -> tuple[int, ...]:
    if plain := tuple(index for index, tier in tiers.items() if tier == 0):
        return plain
    return tuple(index for index in tiers if share(section.values(index), lambda v: is_phrase(v, "honorifics")) < 0.5)


def _addresses(tiers: defaultdict[str, dict[int, int]], groups: dict[int, str]) -> tuple[Address, ...]:
    members: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for role in ADDRESS_ROLES:
        for index, tier in tiers[role].items():
            members[groups[index]][index] = "whole" if (role, tier) == ("address", 0) else role
    return tuple(
        Address(
            whole=tuple(index for index, role in roles.items() if role == "whole"),
            parts=tuple(index for index, role in roles.items() if role != "whole"),
        )
        for roles in sorted(members.values(), key=min)
        # A country or a state alone is no address.
        if {"whole", "address", "street", "city"} & set(roles.values())
    )


def _is_about_people(section: Section, columns: ContactColumns, known: int) -> bool:
    if known < MIN_CONTACT_SHARE * len(section.columns):
        return False
    phones = [index for index in columns.phones if _holds(section.values(index), PHONE)]
    if columns.name or columns.name_parts:
        details = columns.addresses or columns.organization or columns.birthday
        return bool(columns.emails or phones or (len(columns.name_parts) > 1 and details and _most(known, section)))
    return bool(columns.emails) and _most(known, section)


def _most(known: int, section: Section) -> bool:
    return known >= len(section.columns) / 2


def _by_content(section: Section) -> ContactColumns | None:
    """Without a header: a few columns, of which one holds email addresses, with the names before it."""
    indexes = range(len(section.columns))

    def holding(pattern: re.Pattern[str]) -> tuple[int, ...]:
        return tuple(index for index in indexes if share(section.values(index), pattern.fullmatch) > 0.8)

    emails, phones, words = holding(EMAIL), holding(PLAIN_PHONE), holding(PERSON_NAME)
    if not emails or len(indexes) > 8 or len(emails + phones + words) < 0.6 * len(indexes):
        return None
    names = words[:1]
    if len(words) > 1 and words[1] == words[0] + 1 and share(section.values(words[0]), lambda v: " " in v) < 0.5:
        names = words[:2]
    return ContactColumns(name_parts=names, emails=emails, phones=phones)
