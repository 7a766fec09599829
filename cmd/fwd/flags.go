package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// optionalFlag sets a pointer, which stays nil unless the flag is given.
type optionalFlag[T any] struct {
	target **T
	parse  func(string) (T, error)
}

func addOptional[T any](cmd *cobra.Command, target **T, name string, parse func(string) (T, error), usage string) {
	cmd.Flags().Var(optionalFlag[T]{target, parse}, name, usage)
}

func (f optionalFlag[T]) Set(text string) error {
	value, err := f.parse(text)
	*f.target = &value
	return err
}

func (f optionalFlag[T]) String() string { return "" }
func (f optionalFlag[T]) Type() string   { return "value" }

// addBit adds a flag that takes on or off, for one bit of a command's Flags.
func addBit(cmd *cobra.Command, set func(bit uint64, on bool), bit uint64, name, usage string) {
	cmd.Flags().Func(name, usage+" (`on|off`)", func(text string) error {
		if text != "on" && text != "off" {
			return errors.New("write on or off")
		}
		set(bit, text == "on")
		return nil
	})
	completeFlag(cmd, name, "on", "off")
}

func completeFlag(cmd *cobra.Command, name string, words ...string) {
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func parseCount(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, errors.New("write a whole number, 0 or more")
	}
	return n, nil
}

// parsePeriod reads a positive duration. A bare number is milliseconds, as in ndn-tools and nfdc.
func parsePeriod(text string) (time.Duration, error) {
	if strings.Trim(text, "0123456789.") == "" {
		text += "ms"
	}
	period, err := time.ParseDuration(text)
	if err != nil || period < time.Millisecond {
		return 0, errors.New("write a period of at least 1ms, such as 500ms, 10s or 2h")
	}
	return period, nil
}

// periodFlag is a duration that parsePeriod reads.
type periodFlag time.Duration

func addPeriod(cmd *cobra.Command, target *time.Duration, name, shorthand string, fallback time.Duration, usage string) {
	*target = fallback
	cmd.Flags().VarP((*periodFlag)(target), name, shorthand, usage)
}

func (f *periodFlag) Set(text string) error {
	period, err := parsePeriod(text)
	*f = periodFlag(period)
	return err
}

func (f *periodFlag) String() string { return time.Duration(*f).String() }
func (f *periodFlag) Type() string   { return "period" }

func parseWord[T any, P interface {
	*T
	UnmarshalText([]byte) error
}](text string) (value T, err error) {
	err = P(&value).UnmarshalText([]byte(text))
	return value, err
}
