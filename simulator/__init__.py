"""The built-in models, a subpackage each, and what they share."""

# Name -> "module:attribute", so that listing the models compiles and imports none of them.
MODELS = {
    "atlanta": "simulator.atlanta:model",
    "baltimore": "simulator.baltimore:model",
}
