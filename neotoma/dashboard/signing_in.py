"""The pages for someone who is not signed in, and signing out."""

from typing import Any

from django.conf import settings
from django.forms import Form
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path

from neotoma.dashboard import forms
from neotoma.dashboard.access import links, mail, passwords
from neotoma.dashboard.base import Page, PublicPage, refusals_in
from neotoma.dashboard.browser import client_of, replace_session, site_of, visitor_of
from neotoma.dashboard.errors import own_url, status_of
from neotoma.dashboard.models import Purpose
from tenants.errors import NeotomaError


class Door(PublicPage):
    """One form, which is shown again with the reason if it is refused."""

    template: str
    form_class: type[Form]

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show(self.form_class())

    def post(self, request: HttpRequest) -> HttpResponse:
        form, status = self.form_class(request.POST), 400
        if form.is_valid():
            with refusals_in(form):
                try:
                    return self.submit(**form.cleaned_data)
                except NeotomaError as error:
                    status = status_of(error)
                    raise
        return self.show(form, status)

    def submit(self, *args: Any, **values: Any) -> HttpResponse:
        raise NotImplementedError

    def show(self, form: Form, status: int = 200) -> HttpResponse:
        offers = {"sends_mail": settings.SENDS_MAIL, "signup": settings.SIGNUP}
        return self.render(f"account/{self.template}.html", status=status, form=form, view=self, **offers)

    def enter(self, secret: str, message: str = "") -> HttpResponse:
        return replace_session(self.request, self.redirect(self.destination(), message), secret)

    def destination(self) -> str:
        return own_url(self.request, self.request.GET.get("next")) or "/"


class SignIn(Door):
    template, form_class = "sign_in", forms.SignInForm

    def get(self, request: HttpRequest) -> HttpResponse:
        # With `next`, a page has sent this visitor here for another account, and would only send it back.
        return self.redirect("/") if visitor_of(request) and "next" not in request.GET else super().get(request)

    def submit(self, email: str, password: str) -> HttpResponse:
        return self.enter(passwords.sign_in(email=email, password=password, client=client_of(self.request)))


class SignInByLink(Door):
    template, form_class = "link", forms.LinkForm

    def submit(self, secret: str) -> HttpResponse:
        # Naming the account shows at once if someone has passed off a link to their own.
        holder = links.holder_of(secret, Purpose.SIGN_IN)
        return self.enter(links.sign_in_by_link(secret=secret), f"Signed in as {holder.email}.")


class ChoosePassword(Door):
    template, form_class = "choose_password", forms.ChoosePasswordForm
    purpose = Purpose.RESET

    def submit(self, secret: str, password: str) -> HttpResponse:
        session = passwords.choose_password(secret=secret, purpose=self.purpose, password=password)
        return self.enter(session, "Your password is set.")


class AskForReset(Door):
    template, form_class = "reset", forms.EmailForm

    def submit(self, email: str) -> HttpResponse:
        mail.ask_for_reset(email=email, site=site_of(self.request), client=client_of(self.request))
        return self.render("account/mailed.html", email=email, if_known=True)


class SignUp(Door):
    template = "sign_up"

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not settings.SIGNUP:
            raise Http404
        self.form_class = forms.EmailForm if settings.SENDS_MAIL else forms.SignUpForm
        return super().dispatch(request, *args, **kwargs)

    def submit(self, email: str, password: str | None = None) -> HttpResponse:
        if password is not None:
            return self.enter(mail.sign_up(email=email, password=password, client=client_of(self.request)))
        mail.sign_up_by_mail(email=email, site=site_of(self.request), client=client_of(self.request))
        return self.render("account/mailed.html", email=email)


class SignOut(Page):
    def post(self, request: HttpRequest) -> HttpResponse:
        return replace_session(request, self.redirect("/login", "You are signed out."), None)


urlpatterns = [
    path("login", SignIn.as_view(), name="login"),
    path("login/link", SignInByLink.as_view()),
    path("login/reset", AskForReset.as_view()),
    path("login/password", ChoosePassword.as_view()),
    path("login/invitation", ChoosePassword.as_view(purpose=Purpose.INVITATION)),
    path("signup", SignUp.as_view()),
    path("logout", SignOut.as_view(), name="logout"),
]
