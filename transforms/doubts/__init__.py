"""Why a figure cannot be signed yet: three general checks, and the rules that name a known fault."""
