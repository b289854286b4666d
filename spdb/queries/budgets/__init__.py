"""The methods that `constrained_path`, `pareto_paths` and the legs of `autonomy_path` share."""
