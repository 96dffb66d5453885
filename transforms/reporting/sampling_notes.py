"""What every lookup and record says about sampling, by `includes_sampling`."""

from contracts.language import translatable

SAMPLING_NOTES = {
    True: translatable("U includes sampling."),
    False: translatable("U does not include sampling: it holds for the sample as it was received."),
    None: translatable("Whether U includes sampling was not recorded at the time."),
}
