"""The built-in models, a subpackage each, and what they share."""

# Name -> "module:attribute", so that listing the models compiles and imports none of them.
MODELS = {
    "atlanta": "simulator.atlanta:model",
    "ept": "simulator.ept:model",
    "baltimore": "simulator.baltimore:model",
    "path2": "simulator.path2:model",
    "mac": "simulator.mac:model",
}
