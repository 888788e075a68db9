"""The profiler's signal handler. Python's own would run too late to see where native code was."""

from translator.native.runtime.primitives import call_address, inline, state, word
from translator.native.state.layout import (
    CLOCK_GETTIME,
    CODE_BYTES,
    CODE_START,
    CONTEXT_LINK,
    CONTEXT_PC,
    CONTEXT_SP,
    GUEST_DEPTH,
    GUEST_FRAMES,
    MOST_DEPTH,
    PYTHON_HANDLER,
    SAMPLE_BEYOND,
    SAMPLE_CODE,
    SAMPLE_CPU,
    SAMPLE_DEPTH,
    SAMPLE_FRAMES,
    SAMPLE_HEADER,
    SAMPLE_WALL,
    SAMPLED_CODE,
    SAMPLED_FRAMES,
    SAMPLER,
    SAMPLES_DUE,
    SAMPLES_END,
    SAMPLES_FULL,
    SCANNED_WORDS,
    STACK_BOTTOM,
    STACK_TOP,
)

CLOCK_MONOTONIC, CLOCK_THREAD_CPUTIME_ID = 1, 3


@inline
def given(index: int) -> int:
    return word[state[SAMPLER] + 8 * index]


def on_signal(number: int, details: int, context: int) -> None:
    """Python's handler takes the sample if the thread is on its own stack, and collects these."""
    top = word[context + given(CONTEXT_SP)]
    is_native = top - given(STACK_BOTTOM) < state[STACK_TOP] - given(STACK_BOTTOM)
    if is_native and given(SAMPLES_END) < given(SAMPLES_FULL):
        sample = state[SAMPLER] + 8 * given(SAMPLES_END)
        call_address(given(CLOCK_GETTIME), CLOCK_THREAD_CPUTIME_ID, sample + 8 * SAMPLE_CPU)
        call_address(given(CLOCK_GETTIME), CLOCK_MONOTONIC, sample + 8 * SAMPLE_WALL)
        code = note_code(sample + 8 * SAMPLE_HEADER, context, top)
        frames = note_frames(sample, sample + 8 * (SAMPLE_HEADER + code))
        word[sample + 8 * SAMPLE_CODE] = code
        word[sample + 8 * SAMPLE_FRAMES] = frames
        word[state[SAMPLER] + 8 * SAMPLES_END] += SAMPLE_HEADER + code + frames
    if not is_native or given(SAMPLES_END) >= given(SAMPLES_DUE):
        call_address(given(PYTHON_HANDLER), number)


@inline
def note_code(into: int, context: int, top: int) -> int:
    """There are no frame pointers, so whatever looks like a return address is taken for one."""
    word[into] = word[context + given(CONTEXT_PC)]
    word[into + 8] = word[context + given(CONTEXT_LINK)]
    count = 2
    for index in range(min(SCANNED_WORDS, state[STACK_TOP] - top >> 3)):
        found = word[top + 8 * index]
        if found - given(CODE_START) < given(CODE_BYTES) and count < SAMPLED_CODE:
            word[into + 8 * count] = found
            count += 1
    return count


@inline
def note_frames(sample: int, into: int) -> int:
    depth = min(word[given(GUEST_DEPTH)], given(MOST_DEPTH))
    count = min(depth, SAMPLED_FRAMES)
    word[sample + 8 * SAMPLE_DEPTH] = depth
    word[sample + 8 * SAMPLE_BEYOND] = word[given(GUEST_FRAMES) + 8 * depth]
    for index in range(count):
        word[into + 8 * index] = word[given(GUEST_FRAMES) + 8 * (depth - count + index)]
    return count
