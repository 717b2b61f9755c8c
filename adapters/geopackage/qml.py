"""QGIS's XML for symbols and styles, in the form that versions from 3.22 on read."""

import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element, tostring

QGIS_VERSION = "3.22.0"
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, /, *children: Element | str, **attributes: object) -> Element:
    node = Element(tag, {name: str(value) for name, value in attributes.items()})
    for child in children:
        if isinstance(child, str):
            node.text = child
        else:
            node.append(child)
    return node


def xml_text(root: Element) -> str:
    return _NOT_ALLOWED_IN_XML.sub("", tostring(root, encoding="unicode"))


@dataclass(frozen=True)
class Mark:
    """One layer of a symbol. The legend shows `options`, and on the map `expressions` override them."""

    kind: str
    options: Mapping[str, object]
    expressions: Mapping[str, str] = field(default_factory=dict)

    def halved(self, angle: int) -> "Mark":
        """A circle's upper half, turned clockwise by `angle` degrees."""
        return replace(self, options={**self.options, "name": "semi_circle", "angle": angle})


@dataclass(frozen=True)
class Rule:
    """A line of the legend, which with only a label is a heading. A higher `level` is drawn on top."""

    label: str
    condition: str = "FALSE"
    mark: Mark | None = None
    level: int = 0


@dataclass(frozen=True)
class Style:
    name: str
    rules: Sequence[Rule]
    largest_first: str = ""


def _rgba(colour: str, opacity: int = 255) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour.removeprefix("#")), opacity)))


def line(colour: str, mm: float, *, dashed: bool = False, opacity: int = 255, **expressions: str) -> Mark:
    options = {
        "line_color": _rgba(colour, opacity),
        "line_width": f"{mm:.3g}",
        "line_width_unit": "MM",
        "line_style": "dash" if dashed else "solid",
        "offset_unit": "MM",
        "capstyle": "flat",
        "joinstyle": "round",
    }
    return Mark("SimpleLine", options, expressions)


def circle(colour: str, outline: str, mm: float, *, opacity: int = 255, **expressions: str) -> Mark:
    options = {
        "name": "circle",
        "color": _rgba(colour, opacity),
        "outline_color": _rgba(outline),
        "outline_width": 0.2,
        "outline_width_unit": "MM",
        "size": f"{mm:.3g}",
        "size_unit": "MM",
        "scale_method": "diameter",
    }
    return Mark("SimpleMarker", options, expressions)


def option(value: object, **attributes: str) -> Element:
    if isinstance(value, Mapping):
        entries = [option(entry, name=name) for name, entry in value.items()]
        return element("Option", *entries, type="Map", **attributes)
    if isinstance(value, int):
        return element("Option", type=type(value).__name__, value=str(value).lower(), **attributes)
    return element("Option", type="QString", value=value, **attributes)


def from_expressions(expressions: Mapping[str, str]) -> Element:
    """Properties that are worked out for each feature."""
    by_expression = 3
    properties = {
        key: {"active": True, "expression": text, "type": by_expression} for key, text in expressions.items()
    }
    return option({"name": "", "properties": properties, "type": "collection"})


def _symbol(name: int, mark: Mark, level: int) -> Element:
    layer = element(
        "layer",
        option({key: str(value) for key, value in mark.options.items()}),
        element("data_defined_properties", from_expressions(mark.expressions)),
        **{"class": mark.kind, "pass": level, "enabled": 1, "locked": 0},
    )
    kind = "line" if mark.kind == "SimpleLine" else "marker"
    return element("symbol", layer, name=name, type=kind, alpha=1, clip_to_extent=1)


def _key(number: int) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, str(number))}}}"


def renderer(style: Style) -> Element:
    rules, symbols = element("rules", key=_key(-1)), element("symbols")
    for at, rule in enumerate(style.rules):
        rules.append(element("rule", key=_key(at), label=rule.label, filter=rule.condition))
        if rule.mark:
            rules[-1].set("symbol", str(at))
            symbols.append(_symbol(at, rule.mark, rule.level))
    node = element("renderer-v2", rules, symbols, type="RuleRenderer", symbollevels=0)
    if style.largest_first:
        node.set("enableorderby", "1")
        node.append(element("orderby", element("orderByClause", style.largest_first, asc=0, nullsFirst=0)))
    return node
