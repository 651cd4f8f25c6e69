"""Reading a page's query string."""

from typing import Any

from django import forms
from django.http import QueryDict

from tenants.errors import Code, NeotomaError


class Query(forms.Form):
    """Every parameter is optional, and one that makes no sense is refused by name."""

    def __init__(self, data: QueryDict) -> None:
        super().__init__(data)
        for field in self.fields.values():
            field.required = False

    def checked(self) -> dict[str, Any]:
        for name, problems in self.errors.items():
            raise NeotomaError(Code.INVALID_REQUEST, f"`{name}` in the address is not usable. {problems[0]}")
        return self.cleaned_data


def position(least: int) -> forms.IntegerField:
    return forms.IntegerField(min_value=least, max_value=2**31 - 1)
