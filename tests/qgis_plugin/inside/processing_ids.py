"""Lists what saved models rely on, one promise a line."""

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

OPTIONAL = QgsProcessingParameterDefinition.Flag.FlagOptional


def promises():
    for algorithm in QgsApplication.processingRegistry().providerById("mep").algorithms():
        name, required = algorithm.id(), []
        for each in algorithm.parameterDefinitions():
            yield f"{name} takes {each.name()}, {each.type()}, default {each.defaultValue()}"
            if not each.flags() & OPTIONAL and each.defaultValue() is None:
                required.append(each.name())
            if each.flags() & OPTIONAL:
                yield f"{name} {each.name()} may be left unset"
            if each.isDynamic():
                yield f"{name} {each.name()} may be data-defined"
            for position, label in enumerate(each.options() if each.type() == "enum" else ()):
                yield f"{name} {each.name()} {position} is {label.split(':')[0]}"
        yield f"{name} requires {', '.join(sorted(required)) or 'nothing'}"
        for each in algorithm.outputDefinitions():
            yield f"{name} gives {each.name()}, {each.type()}"
