-- U at concentration {c}, on the piece of curve that the row holds. As in transforms/curve/formula.py.
-- It is pasted wherever a file says {{ u_on_piece(...) }}, since PostgreSQL runs the views too and has no macros.
power(intercept + slope * power({c} / anchor, inner_power), outer_power)
