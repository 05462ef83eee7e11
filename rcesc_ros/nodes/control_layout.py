"""Fits the control's fields into the template, and finds what neither of them sets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rcesc_ros.nodes.fields import Field
from rcesc_ros.nodes.template import Template
from rcesc_ros.parameters import SettingError, did_you_mean

#: In a twist or a wrench, zero asks for nothing. In these it is a place to go to.
_PLACES = ("Point", "Point32", "Pose", "Pose2D", "Transform")
_PER_JOINT = ("position", "velocity", "effort", "positions", "velocities", "accelerations")


def lay_out(template: Template, fields: list[Field], inputs: int) -> list[str]:
    """Give the template's message its final shape. Return the paths that are left at zero."""
    message = template.message
    _check_sizes(fields, inputs)
    # Names come from the template or from the fields, never from both: that would hide a typo.
    for field in fields:
        _check_labels(template, field)
    known = set(template.given)
    ends: dict[str, Field] = {}
    for field in fields:
        end = _paths(field, message)[-1]
        if end in ends:
            raise SettingError("control.fields", f"{field.path} is the same as {ends[end].path}")
        ends[end] = field
        if field.is_array:
            _check_whole_array(field, message, inputs)
            field.write(message, [0.0 if field.kind in ("double", "float") else 0] * inputs)
            known.update(f"{end}[{index}]" for index in range(inputs))
        known.update(_paths(field, message))
    for field in fields:
        _match_names(template, field)
    _check_joint_arrays(message)
    return list(dict.fromkeys(p for field in fields for p in _left_at_zero(field, message, known)))


def _paths(field: Field, message: Any) -> list[str]:
    """Return the path as far as each of its steps, with indices in place of labels."""
    paths = [""]
    for step, (_, index) in zip(field.steps, field.make_room(message)):
        element = "" if index is None else f"[{index}]"
        paths.append(f"{paths[-1]}.{step.member.name}{element}".lstrip("."))
    return paths[1:]


def _check_sizes(fields: list[Field], inputs: int) -> None:
    first = fields[0]
    if len(fields) > 1:
        for field in fields:
            if field.is_array:
                raise SettingError("control.fields", f"{field.path} is an array; add an [index]")
        return
    room = first.capacity if first.is_array else 1
    if inputs > room or (first.is_array and first.fixed_length not in (None, inputs)):
        problem = f"{first.path} takes {room:g} values, but the number of inputs is {inputs}"
        raise SettingError("control.fields", problem)


def _check_labels(template: Template, field: Field) -> None:
    owners = [template.message]
    for step in field.steps:
        value, index = getattr(owners[-1], step.member.name), step.index
        if step.label is not None:
            names = step.names(owners)
            if not names:
                return
            if step.label not in names:
                hint = did_you_mean(step.label, names) or f"; it names {', '.join(names)}"
                problem = f"control.template does not name {step.label}{hint}"
                raise SettingError("control.fields", problem)
            index = names.index(step.label)
        if index is not None and index >= len(value):
            value, index = (step.member.message_type or int)(), None
        owners.append(value if index is None else value[index])


def _check_whole_array(field: Field, message: Any, inputs: int) -> None:
    if (count := len(field.read(message))) not in (0, inputs):
        problem = (
            f"the {inputs} inputs would replace all {count} values of {field.path} in "
            f"control.template; name their elements, as in {field.path}[0]"
        )
        raise SettingError("control.fields", problem)


def _match_names(template: Template, field: Field) -> None:
    """Lengthen each array that the field is in to one element for each name."""
    owners = [owner for owner, _ in field.make_room(template.message)]
    for depth, (step, path) in enumerate(zip(field.steps, _paths(field, template.message))):
        if step.names_depth is None:
            continue
        names, array = step.names(owners[: depth + 1]), getattr(owners[depth], step.member.name)
        whole = path.rpartition("[")[0]
        given = sum(f"{whole}[{index}]" in template.given for index in range(len(array)))
        if given not in (0, len(names)):
            raise _uneven(whole, given, step.names_list, names)
        array.extend((step.member.message_type or int)() for _ in range(len(names) - len(array)))


def _check_joint_arrays(message: Any) -> None:
    """Refuse a JointState or a JointTrajectory that its receiver would reject or misread."""
    names_list = {"JointState": "name", "JointTrajectory": "joint_names"}.get(
        type(message).__name__
    )
    if not names_list or not (names := getattr(message, names_list)):
        return
    if len(set(names)) < len(names):
        raise SettingError("control.template", f"{names_list} has the same joint twice")
    for owner in getattr(message, "points", [message]):
        for name in _PER_JOINT:
            if (count := len(getattr(owner, name, ()))) not in (0, len(names)):
                raise _uneven(name, count, names_list, names)


def _uneven(path: str, count: int, names_list: str, names: list[str]) -> SettingError:
    problem = f"{path} has {count} values, but {names_list} has {len(names)}"
    return SettingError("control.template", problem)


def _left_at_zero(field: Field, message: Any, known: set[str]) -> Iterator[str]:
    owners = [owner for owner, _ in field.make_room(message)]
    paths = _paths(field, message)
    for depth, (step, owner) in enumerate(zip(field.steps, owners)):
        prefix = f"{paths[depth - 1]}." if depth else ""
        if any(type(above).__name__ in _PLACES for above in owners[: depth + 1]):
            names = owner.get_fields_and_field_types()
            yield from (prefix + name for name in names if prefix + name not in known)
        if step.member.is_array:
            whole = prefix + step.member.name
            labels = step.names(owners[: depth + 1]) if step.label else None
            for index in range(len(getattr(owner, step.member.name))):
                if f"{whole}[{index}]" not in known:
                    yield f"{whole}[{labels[index] if labels else index}]"
