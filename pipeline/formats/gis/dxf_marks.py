"""Find what a drawing shows in model space that could mark or label a point.

These marks are points, circles, block references and texts. A block reference is either a symbol,
which is one mark, or a container of a whole survey, whose own marks are put in its place.
"""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl
from ezdxf.math import OCS, Z_AXIS, Matrix44, Vec3

from ...base.errors import SoldnerError
from .. import limits
from ..catalogue import InputFile
from ..unsupported import damaged
from .dxf_tags import APPLICATIONS, SUBCLASSES, Record, records_of, shown_text, too_large, unescaped

POINT, CIRCLE, BLOCK, TEXT = "point", "circle", "block", "text"
_KINDS = {"POINT": POINT, "CIRCLE": CIRCLE, "INSERT": BLOCK, "TEXT": TEXT, "MTEXT": TEXT}
# What is no mark is counted, under its entity's type or under one of these.
CLOSED_POLYLINE, IN_PAPER_SPACE, INVISIBLE, EXTERNAL = "closed", "paper", "invisible", "external"
_WITHOUT_CONTENT = ("VIEWPORT", "ENDBLK")
_STYLING = re.compile(r"(?i)acad|accm|acdb")  # AutoCAD's own XDATA, which says how things look
_PARTS_OF_ENTITIES = ("ATTRIB", "SEQEND", "VERTEX")

_TO_Y, _TO_Z = 10, 20  # from the group code of a place's x
# The group codes of the DXF reference.
_NAME, _HANDLE, _LINETYPE, _LAYER, _PLACE, _ALIGNMENT_POINT, _NORMAL = 2, 5, 6, 8, 10, 11, 210
_HEIGHT, _SCALES, _COLUMN_STEP, _ROW_STEP, _ROTATION = 40, (41, 42, 43), 44, 45, 50
_INVISIBLE, _COLOUR, _PAPER_SPACE, _FLAGS, _COLUMNS, _ROWS = 60, 62, 67, 70, 70, 71
_HORIZONTAL_ALIGNMENT, _VERTICAL_ALIGNMENT = 72, 73
_STRETCHED = (3, 5)  # alignments in which a text runs from its first point to its second
_FROZEN, _EXTERNAL, _CLOSED = 1, 4, 1  # flags of a layer, a block and a polyline

_DEEPEST_NESTING = 32
_CHUNK_ROWS = 20_000
_SCHEMA = {
    **dict.fromkeys(("kind", "layer", "handle", "block", "text"), pl.String),
    **dict.fromkeys(("x", "y", "z", "height"), pl.Float64),
    "has_lines": pl.Boolean,
    "subclasses": pl.String,
    "linetype": pl.String,
    "xdata": pl.String,
}


class Mark(NamedTuple):
    """Describes one point, circle, block reference or text, as a row of `Drawing.marks`."""

    kind: str
    layer: str
    handle: str | None
    block: str | None
    text: str | None
    x: float
    y: float
    z: float
    height: float  # of a text
    has_lines: bool  # whether each line of the text is a label of its own
    subclasses: str | None  # such as "AcDbEntity:AcDbPoint"
    linetype: str | None
    xdata: str | None  # the applications that attached data to it


class Drawing(NamedTuple):
    """Holds the marks that a drawing shows, and counts what was skipped."""

    marks: pl.DataFrame  # the fields of `Mark`, and `mark`, which numbers them in the file's order
    attributes: pl.DataFrame  # of block references: `mark`, `tag` and `text`
    insertions: pl.DataFrame  # of block references: `mark`, `scale`, `angle`, `normal` and `place`
    hidden_layers: set[str]  # in lower case
    unit_code: int  # $INSUNITS
    skipped: Counter[tuple[str, str]]  # the entities that are no marks, by layer and type
    skipped_in_blocks: set[str]  # the types of those that lie in a container


@dataclass
class _Entity:
    record: Record
    attributes: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class _Block:
    base: Vec3
    is_external: bool
    is_layout: bool  # a sheet of paper space
    entities: list[_Entity] = field(default_factory=list)  # that could be marks
    others: Counter[tuple[str, str]] = field(default_factory=Counter)  # by layer and type


def read_drawing(file: InputFile) -> Drawing:
    """Read the marks of a DXF file, and refuse one that is damaged or has too many."""
    collector = _MarkCollector(file)
    try:
        collector.read_sections()
    except SoldnerError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise damaged(file.name, f"an entity has a value that is no number ({error})") from None
    return collector.drawing()


class _MarkCollector:
    """Collects the blocks, layers and marks of one file as its records pass."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._blocks: dict[str, _Block] = {}  # by name, in lower case
        self._hidden_layers = {"defpoints"}  # where dimensions keep their own points
        self._unit_code = 0
        self._skipped = Counter[tuple[str, str]]()
        self._skipped_in_blocks: set[str] = set()
        self._uses = Counter[str]()  # of each block
        self._chunks: list[pl.DataFrame] = []
        self._marks: list[Mark] = []
        self._count = self._unpacked = 0
        self._loose_marks = 0  # outside any block that may be a container
        self._attributes: list[tuple[int, str, str]] = []
        self._insertions = array("d")  # flat, since tuples would take five times the memory

    def read_sections(self) -> None:
        """Go through the whole file, and collect its unit, hidden layers, blocks and marks."""
        section, block, has_entities = None, None, False
        undecided: list[_Entity] = []  # whether a block is a container depends on all its uses
        for entity in _with_attributes(records_of(self._file)):
            kind, values = entity.record
            if kind == "SECTION":
                section = values.get(_NAME, "").strip()
            elif kind == "ENDSEC":
                has_entities |= section == "ENTITIES"
                section = None
            elif kind == "$INSUNITS":
                self._unit_code = int(values.get(_FLAGS, 0))
            elif kind == "LAYER":
                self._note_layer(entity.record)
            elif kind == "BLOCK":
                block = self._begin_block(entity.record)
            elif kind in _WITHOUT_CONTENT:
                continue
            elif section == "BLOCKS" and block:
                self._add_to_block(entity, block)
            elif section == "ENTITIES" and (other := _other_type(entity.record)):
                self._skipped[_layer(entity.record), other] += 1
            elif section == "ENTITIES":
                self._count_use(entity)
                if self._may_be_container(entity):
                    undecided.append(entity)
                else:
                    self._add(entity, to_world=None, outer_layer="0", depth=0)
        if not has_entities:
            raise damaged(self._file.name, "it ends before its entities do")
        self._loose_marks = self._count
        for entity in undecided:
            self._add(entity, to_world=None, outer_layer="0", depth=0)

    def drawing(self) -> Drawing:
        """Give the marks, attributes and counts that `read_sections` collected, as a `Drawing`."""
        self._close_chunk()
        schema = {"mark": pl.UInt32, "tag": pl.String, "text": pl.String}
        attributes = pl.DataFrame(self._attributes, schema, orient="row")
        marks = pl.concat(self._chunks).with_row_index("mark")
        insertions = _insertion_table(self._insertions)
        return Drawing(
            marks,
            attributes,
            insertions,
            self._hidden_layers,
            self._unit_code,
            self._skipped,
            self._skipped_in_blocks,
        )

    def _note_layer(self, layer: Record) -> None:
        """Remember a layer as hidden if it is frozen, or is off, which a negative colour shows."""
        flags = int(layer.values.get(_FLAGS, 0))
        if flags & _FROZEN or int(layer.values.get(_COLOUR, 0)) < 0:
            self._hidden_layers.add(_name(layer).lower())

    def _begin_block(self, record: Record) -> _Block:
        """Register a block's definition, and give it, still empty, for its entities to join."""
        is_external = bool(int(record.values.get(_FLAGS, 0)) & _EXTERNAL)
        name = _name(record).lower()
        block = _Block(_vector(record, _PLACE), is_external, name[1:].startswith("paper_space"))
        self._blocks[name] = block
        return block

    def _add_to_block(self, entity: _Entity, block: _Block) -> None:
        """Keep an entity of a block's definition if it could be a mark, and else only count it."""
        record = entity.record
        if block.is_layout:
            self._skipped[_layer(record), IN_PAPER_SPACE] += 1
        elif other := _other_type(record):
            block.others[_layer(record), other] += 1
        else:
            block.entities.append(entity)
            self._count_use(entity)

    def _count_use(self, entity: _Entity) -> None:
        """Count one more use of a block, if the entity is a reference to one."""
        if entity.record.kind == "INSERT":
            self._uses[_name(entity.record).lower()] += 1

    def _block_of(self, entity: _Entity) -> _Block | None:
        """Give the block that an entity inserts; None for no INSERT or an unknown block."""
        if entity.record.kind != "INSERT":
            return None
        return self._blocks.get(_name(entity.record).lower())

    def _may_be_container(self, entity: _Entity) -> bool:
        """Tell whether an entity without attributes inserts a block with marks, or one at 0, 0."""
        block = self._block_of(entity)
        if not block or entity.attributes:
            return False
        return bool(block.entities) or _vector(entity.record, _PLACE).vec2.is_null

    def _is_container(self, entity: _Entity, block: _Block, place: Vec3) -> bool:
        """Tell whether an inserted block holds part of the survey, and is no point's symbol."""
        is_used_once = self._uses[_name(entity.record).lower()] == 1
        if entity.attributes:
            return False
        if place.vec2.is_null:  # its content is in the drawing's own coordinates
            return bool(block.entities or (block.others and is_used_once))
        if not block.entities:
            return False
        records = [inner.record for inner in block.entities]
        places = {_vector(r, _PLACE).vec2 for r in records if r.kind in ("POINT", "INSERT")}
        has_labels = any(_KINDS[e.record.kind] == TEXT or e.attributes for e in block.entities)
        is_straight = len({p.x for p in places}) == 1 or len({p.y for p in places}) == 1
        if is_straight and 1 < len(places) <= self._loose_marks:
            return False  # a scale bar beside the survey
        if is_used_once:
            return len(places) > 1 or (len(places) == 1 and has_labels)
        return len(places) > 1 and has_labels

    def _add(
        self, entity: _Entity, to_world: Matrix44 | None, outer_layer: str, depth: int
    ) -> None:
        """Add an entity as a mark, or, if it inserts a container, add the marks inside that.

        Within a block, layer 0 stands for `outer_layer`, which is that of the reference.
        """
        record = entity.record
        layer = _layer(record)
        if layer == "0":
            layer = outer_layer
        if record.kind != "INSERT":
            self._add_mark(entity, layer, _anchor(record), to_world)
            return
        block = self._block_of(entity)
        if block and block.is_external:
            self._skipped[layer, EXTERNAL] += 1
            return
        for own in _placements(record):
            self._unpacked += 1
            if self._unpacked > limits.DRAWING_MARKS:
                raise too_large(self._file.name)
            placement = own @ to_world if to_world else own
            if not (block and self._is_container(entity, block, placement.origin)):
                self._add_mark(entity, layer, own.origin, to_world)
                continue
            if depth == _DEEPEST_NESTING:
                raise damaged(self._file.name, f"the block {_name(record)!r} holds itself")
            inner_to_world = Matrix44.translate(*(-block.base).xyz) @ placement
            for inner in block.entities:
                self._add(inner, inner_to_world, layer, depth + 1)
            for (own_layer, other), count in block.others.items():
                self._skipped[layer if own_layer == "0" else own_layer, other] += count
                self._skipped_in_blocks.add(other)

    def _add_mark(
        self, entity: _Entity, layer: str, place: Vec3, to_world: Matrix44 | None
    ) -> None:
        """Add one mark with its attributes. `to_world` leads out of the blocks around it."""
        record, kind = entity.record, _KINDS[entity.record.kind]
        text, height = None, 0.0
        if kind == TEXT:
            text, height = shown_text(record), float(record.values.get(_HEIGHT, 0))
            if not text:
                return
        if kind == BLOCK:
            self._insertions.extend(_insertion_row(self._count, record, place))
        if to_world:
            place, height = to_world.transform(place), height * to_world.uy.magnitude
        block = _name(record) if kind == BLOCK else None
        self._marks.append(
            Mark(
                kind=kind,
                layer=layer,
                handle=record.values.get(_HANDLE),
                block=block,
                text=text,
                x=place.x,
                y=place.y,
                z=place.z,
                height=height,
                has_lines=record.kind == "MTEXT",
                subclasses=record.values.get(SUBCLASSES),
                linetype=unescaped(record.values.get(_LINETYPE, "")) or None,
                xdata=_applications(record),
            )
        )
        for tag, value in entity.attributes:
            self._attributes.append((self._count, tag, value))
        self._count += 1
        if self._count > limits.DRAWING_MARKS:
            raise too_large(self._file.name)
        if len(self._marks) == _CHUNK_ROWS:
            self._close_chunk()

    def _close_chunk(self) -> None:
        """Move the marks into a frame, where they take a fraction of the memory."""
        self._chunks.append(pl.DataFrame(list(map(tuple, self._marks)), _SCHEMA, orient="row"))
        self._marks = []


def _insertion_row(mark: int, insert: Record, place: Vec3) -> list[float]:
    """Give a block reference's mark, scale, angle, normal and place as a flat list of numbers."""
    scale = [float(insert.values.get(code, 1)) for code in _SCALES]
    angle = float(insert.values.get(_ROTATION, 0))
    normal = Z_AXIS
    if plane := _plane_of(insert):
        normal, place = plane.uz, plane.from_wcs(place)
    return [mark, *scale, angle, *normal.xyz, *place.xyz]


def _insertion_table(numbers: "array[float]") -> pl.DataFrame:
    """Make `Drawing.insertions` of the rows of `_insertion_row`, which follow one another."""
    row = np.dtype(
        [
            ("mark", "f8"),
            ("scale", "f8", 3),
            ("angle", "f8"),
            ("normal", "f8", 3),
            ("place", "f8", 3),
        ]
    )
    rows = np.frombuffer(numbers, row)
    table = pl.DataFrame({name: np.ascontiguousarray(rows[name]) for name in row.names or ()})
    return table.cast({"mark": pl.UInt32})


def _with_attributes(records: Iterable[Record]) -> Iterator[_Entity]:
    """Join each block reference with the attributes that follow it."""
    entity = None
    for record in records:
        if record.kind not in _PARTS_OF_ENTITIES:
            if entity:
                yield entity
            entity = _Entity(record)
        elif record.kind == "ATTRIB" and entity:
            entity.attributes.append((_name(record), shown_text(record)))
    if entity:
        yield entity


def _other_type(record: Record) -> str | None:
    """Give the type under which an entity is counted if it is no mark; None for a mark."""
    kind, values = record
    if int(values.get(_PAPER_SPACE, 0)):
        return IN_PAPER_SPACE
    if kind in _KINDS:
        return INVISIBLE if int(values.get(_INVISIBLE, 0)) else None
    is_closed = kind.endswith("POLYLINE") and int(values.get(_FLAGS, 0)) & _CLOSED
    return CLOSED_POLYLINE if is_closed else kind


def _applications(record: Record) -> str | None:
    """Name the applications that attached XDATA to an entity; None if only AutoCAD did."""
    if APPLICATIONS not in record.values:
        return None
    names = record.values[APPLICATIONS].split(":")
    return ", ".join(name.strip() for name in names if not _STYLING.match(name)) or None


def _layer(record: Record) -> str:
    """Give the layer that an entity states."""
    return unescaped(record.values.get(_LAYER, "0").strip())


def _name(record: Record) -> str:
    """Give the name in a record: that of a layer or block, or the tag of an attribute."""
    return unescaped(record.values.get(_NAME, "").strip())


def _vector(record: Record, code: int) -> Vec3:
    """Read the x, y and z at the group codes `code`, plus 10 and plus 20; 0 for a missing one."""
    get = record.values.get
    return Vec3(float(get(code, 0)), float(get(code + _TO_Y, 0)), float(get(code + _TO_Z, 0)))


def _plane_of(record: Record) -> OCS | None:
    """Give an entity's own coordinate system, if it has one, as after mirroring."""
    if _NORMAL + _TO_Z not in record.values:
        return None
    normal = _vector(record, _NORMAL)
    return None if normal.is_null else OCS(normal)


def _anchor(record: Record) -> Vec3:
    """Give the place at which the author put an entity."""
    code = _PLACE
    if record.kind == "TEXT" and _ALIGNMENT_POINT in record.values:
        horizontal = int(record.values.get(_HORIZONTAL_ALIGNMENT, 0))
        vertical = int(record.values.get(_VERTICAL_ALIGNMENT, 0))
        if (horizontal or vertical) and horizontal not in _STRETCHED:
            code = _ALIGNMENT_POINT
    place = _vector(record, code)
    plane = _plane_of(record) if record.kind in ("TEXT", "CIRCLE") else None
    return plane.to_wcs(place) if plane else place


def _placements(insert: Record) -> Iterator[Matrix44]:
    """Give the matrix of each copy that a block reference shows; an array has several."""
    values = insert.values
    scaling = Matrix44.scale(*(float(values.get(code, 1)) for code in _SCALES))
    placing = Matrix44.z_rotate(math.radians(float(values.get(_ROTATION, 0))))
    placing @= Matrix44.translate(*_vector(insert, _PLACE).xyz)
    if plane := _plane_of(insert):
        placing @= Matrix44.ucs(plane.ux, plane.uy, plane.uz)
    column_step, row_step = (float(values.get(code, 0)) for code in (_COLUMN_STEP, _ROW_STEP))
    columns = max(1, int(values.get(_COLUMNS, 1))) if column_step else 1
    rows = max(1, int(values.get(_ROWS, 1))) if row_step else 1
    for row in range(rows):
        for column in range(columns):
            yield scaling @ Matrix44.translate(column * column_step, row * row_step, 0) @ placing
