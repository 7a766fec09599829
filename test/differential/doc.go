// Package differential gives NFD and fwd the same seeded sequences of commands
// and packets, and compares the replies, the datasets and what each face receives.
// It runs when nfd is on PATH. FWD_SEEDS says how many sequences; FWD_SEED repeats one.
package differential
