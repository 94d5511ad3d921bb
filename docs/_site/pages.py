"""MkDocs hooks that make the site's pages which are not written under docs/.

The README is the home page, each public module has a page of its docstrings, and each file of the repository
that a page links to, such as an example, is shown on a page of its own. So the Markdown needs no syntax that
works only on the site, and nothing is written twice.
"""

import posixpath
import re
from importlib import import_module
from inspect import getdoc, ismodule
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
PUBLIC_MODULES = ("necopt", "necopt.plots", "necopt.tables")
LOCAL_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
"""The path in a Markdown link, without its anchor."""
LANGUAGES = {".py": "python", ".toml": "toml", ".csv": "text", ".nec": "text"}
"""The kinds of file that are shown as a page. Any other is offered for download."""


def on_files(files, config):
    """Add the generated pages, and point every link at its place on the site."""
    linked = set()
    for page in files.documentation_pages():
        page.content_string = _relinked(page.content_string, f"docs/{page.src_uri}", page.src_uri, linked)

    home = _relinked((ROOT / "README.md").read_text(encoding="utf-8"), "README.md", "index.md", linked)
    files.append(File.generated(config, "index.md", content=home))
    for name in PUBLIC_MODULES:
        files.append(File.generated(config, f"reference/python/{name}.md", content=_api_page(name)))
    for path in sorted(linked):
        files.append(_repository_file(path, config))
    return files


def _relinked(text, path, site_path, linked):
    """The page at `path` in the repository, with links that work from `site_path`.

    The files outside docs/ that it links to are added to `linked`.
    """

    def relink(link):
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), link[0]))
        if not (ROOT / target).is_file():
            return link[0]  # MkDocs reports it.
        if target != "README.md" and not target.startswith("docs/"):
            linked.add(target)
        return posixpath.relpath(_on_site(target), posixpath.dirname(site_path) or ".")

    return LOCAL_LINK.sub(relink, text)


def _on_site(path):
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return f"{path}.md" if Path(path).suffix in LANGUAGES else path


def _repository_file(path, config):
    source = ROOT / path
    if source.suffix not in LANGUAGES:
        return File.generated(config, path, abs_src_path=str(source))
    listing = f"````{LANGUAGES[source.suffix]}\n{source.read_text(encoding='utf-8')}\n````"
    text = f"---\nsearch:\n  exclude: true\n---\n# {source.name}\n\nThis is `{path}`.\n\n{listing}\n"
    return File.generated(config, _on_site(path), content=text, inclusion=InclusionLevel.NOT_IN_NAV)


def _api_page(module_name):
    """One entry for each name in the module's `__all__`: the functions first, and then the classes."""
    module = import_module(module_name)
    names = [name for name in module.__all__ if not ismodule(getattr(module, name))]
    names.sort(key=lambda name: (name.startswith("_"), name[0].isupper(), name))
    entries = [f"::: {module_name}.{name}\n    options:\n      toc_label: '{name}'" for name in names]
    return "\n\n".join([f"# {module_name}", getdoc(module), *entries]) + "\n"
