"""Makes programs by changing and splicing the samples of a corpus."""
