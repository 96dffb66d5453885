"""The benchmarks run with the libraries tuned as the command tunes them."""

from flows.operation.environment import prepare_own_process

prepare_own_process()
