"""QGIS's XML for symbols and styles, in the form that versions from 3.22 on read."""

import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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


@dataclass(frozen=True)
class Rule:
    """A line of the legend. Rules of a higher `level` are drawn on top."""

    label: str
    condition: str
    mark: Mark | None = None
    level: int = 0
    children: Sequence["Rule"] = ()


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


def _options(values: Mapping[str, object], **attributes: str) -> Element:
    types = {bool: "bool", int: "int"}
    children = [
        _options(value, name=name)
        if isinstance(value, Mapping)
        else element("Option", name=name, type=types.get(type(value), "QString"), value=value)
        for name, value in values.items()
    ]
    return element("Option", *children, type="Map", **attributes)


def _symbol(name: int, mark: Mark, level: int) -> Element:
    by_expression = 3
    properties = {
        key: {"active": True, "expression": text, "type": by_expression}
        for key, text in mark.expressions.items()
    }
    layer = element(
        "layer",
        _options({key: str(value) for key, value in mark.options.items()}),
        element(
            "data_defined_properties", _options({"name": "", "properties": properties, "type": "collection"})
        ),
        **{"class": mark.kind, "pass": level, "enabled": 1, "locked": 0},
    )
    kind = "line" if mark.kind == "SimpleLine" else "marker"
    return element("symbol", layer, name=name, type=kind, alpha=1, clip_to_extent=1)


def renderer(style: Style) -> Element:
    symbols = element("symbols")

    def key(path: str) -> str:
        return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, path)}}}"

    def rule_element(rule: Rule, path: str) -> Element:
        node = element("rule", key=key(path), label=rule.label, filter=rule.condition)
        if rule.mark:
            node.set("symbol", str(len(symbols)))
            symbols.append(_symbol(len(symbols), rule.mark, rule.level))
        node.extend(rule_element(child, f"{path}/{at}") for at, child in enumerate(rule.children))
        return node

    rules = element(
        "rules", *(rule_element(rule, str(at)) for at, rule in enumerate(style.rules)), key=key("")
    )
    node = element("renderer-v2", rules, symbols, type="RuleRenderer", symbollevels=0)
    if style.largest_first:
        node.set("enableorderby", "1")
        node.append(element("orderby", element("orderByClause", style.largest_first, asc=0, nullsFirst=0)))
    return node
