"""The dashboard's uploader, in a browser."""

from tests.support.browser import settle


def pick(page, **files):
    chosen = [{"name": name.replace("_", "."), "mimeType": "", "buffer": content} for name, content in files.items()]
    settle(page)
    page.set_input_files("#pick-files", chosen)


def upload_of(page, name):
    return page.get_by_role("list", name="Uploads").get_by_role("listitem").filter(has_text=name)
