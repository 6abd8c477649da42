"""The mixed-integer models, written in Pyomo and solved by HiGHS. docs/model.md maps equations to functions."""
