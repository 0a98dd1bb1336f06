"""Objects that show as a small table, in a terminal and in a notebook."""

from html import escape


class Summarised:
    """Builds both displays from `_summary`, a title and labelled lines."""

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._summary()
        return "\n  ".join([title, *(f"{label}: {text}" for label, text in rows)])

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        cell = 'style="text-align:left"'
        body = "".join(f"<tr><th {cell}>{escape(a)}</th><td {cell}>{escape(b)}</td></tr>" for a, b in rows)
        head = f'<thead><tr><th colspan="2" {cell}>{escape(title)}</th></tr></thead>'
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>{body}</tbody></table>'


def summary_rows(item: Summarised) -> list[tuple[str, str]]:
    """The labelled lines of `item`, to be shown as part of something else."""
    return item._summary()[1]
