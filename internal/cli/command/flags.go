package command

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// optionalFlag sets a pointer, which stays nil unless the flag is given.
type optionalFlag[T any] struct {
	target **T
	parse  func(string) (T, error)
}

// Optional returns a flag's value that leaves target nil unless the flag is given.
func Optional[T any](target **T, parse func(string) (T, error)) pflag.Value {
	return optionalFlag[T]{target, parse}
}

// AddOptional adds an Optional flag.
func AddOptional[T any](cmd *cobra.Command, target **T, name string, parse func(string) (T, error), usage string) {
	cmd.Flags().Var(Optional(target, parse), name, usage)
}

func (f optionalFlag[T]) Set(text string) error {
	value, err := f.parse(text)
	*f.target = &value
	return err
}

func (f optionalFlag[T]) String() string { return "" }
func (f optionalFlag[T]) Type() string   { return "value" }

// AddBit adds a flag that takes on or off, for one bit of a command's Flags.
func AddBit(cmd *cobra.Command, set func(bit uint64, on bool), bit uint64, name, usage string) {
	cmd.Flags().Func(name, usage+" (`on|off`)", func(text string) error {
		if text != "on" && text != "off" {
			return errors.New("write on or off")
		}
		set(bit, text == "on")
		return nil
	})
	CompleteFlag(cmd, name, "on", "off")
}

func CompleteFlag(cmd *cobra.Command, name string, words ...string) {
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func ParseCount(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, errors.New("write a whole number, 0 or more")
	}
	return n, nil
}

// ParsePeriod reads a positive duration. A bare number is milliseconds, as in ndn-tools and nfdc.
func ParsePeriod(text string) (time.Duration, error) {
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

func AddPeriod(cmd *cobra.Command, target *time.Duration, name, shorthand string, fallback time.Duration, usage string) {
	*target = fallback
	cmd.Flags().VarP((*periodFlag)(target), name, shorthand, usage)
}

func (f *periodFlag) Set(text string) error {
	period, err := ParsePeriod(text)
	*f = periodFlag(period)
	return err
}

func (f *periodFlag) String() string { return time.Duration(*f).String() }
func (f *periodFlag) Type() string   { return "period" }

func ParseWord[T any, P interface {
	*T
	UnmarshalText([]byte) error
}](text string) (value T, err error) {
	err = P(&value).UnmarshalText([]byte(text))
	return value, err
}

func UsageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s\nRun '%s --help' for more", err, cmd.UseLine(), cmd.CommandPath())
}

// Arguments accepts from least to most positional arguments.
func Arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return UsageError(cmd, fmt.Errorf("missing %s", strings.Join(strings.Fields(cmd.Use)[1+len(args):1+least], " and ")))
		case len(args) > most && cmd.HasSubCommands():
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			return fmt.Errorf("%s has no command %q; it has %s", cmd.CommandPath(), args[0], strings.Join(names, ", "))
		case len(args) > most:
			return UsageError(cmd, fmt.Errorf("unexpected argument %q", args[most]))
		}
		return nil
	}
}

// SocketFlag is the value of --socket, which every command inherits.
func SocketFlag(cmd *cobra.Command) string { return cmd.Flag("socket").Value.String() }
