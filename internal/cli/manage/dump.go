package manage

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/cli/dump"
	"ndnfwd/internal/ndn"
)

type dumpRun struct {
	cmd                 *cobra.Command
	device, read, write string
	count               uint
	quiet               bool
	decoder             dump.Decoder

	out   *bufio.Writer
	saved *dump.Writer
}

// NewDumpCommand returns fwd dump.
func NewDumpCommand() *cobra.Command {
	d := new(dumpRun)
	d.cmd = display.WithJSON(&cobra.Command{
		Use:   "dump [PREFIX...]",
		Short: "Decode NDN traffic, live or from a capture file",
		Long: "Decode NDN over Ethernet, and over UDP and TCP on any port. With prefixes, only the\n" +
			"Interests, Data and Nacks under them are shown and saved. Capturing needs root or CAP_NET_RAW.",
		Example: "  fwd dump -i eth0 /example\n  fwd dump -i lo -w trace.pcapng\n  fwd dump -r trace.pcapng --json",
		RunE:    func(_ *cobra.Command, prefixes []string) error { return d.run(prefixes) },
	})
	flags := d.cmd.Flags()
	flags.StringVarP(&d.device, "interface", "i", "any", "capture on this `interface`")
	flags.StringVarP(&d.read, "read", "r", "", "read a pcap or pcapng `file`, or - for standard input")
	flags.StringVarP(&d.write, "write", "w", "", "also save what is shown to a pcapng `file`; - sends only that to standard output")
	flags.UintVarP(&d.count, "count", "c", 0, "stop after this many lines")
	flags.BoolVarP(&d.quiet, "quiet", "q", false, "print no packets")
	flags.Func("port", "of UDP and TCP, look only at this `port` (repeatable)", func(text string) error {
		port, err := strconv.ParseUint(text, 10, 16)
		d.decoder.Ports = append(d.decoder.Ports, uint16(port))
		if err != nil {
			return errors.New("write a number up to 65535")
		}
		return nil
	})
	d.cmd.MarkFlagsMutuallyExclusive("interface", "read")
	return d.cmd
}

func (d *dumpRun) run(prefixes []string) error {
	for _, uri := range prefixes {
		prefix, err := ndn.ParseName(uri)
		if err != nil {
			return err
		}
		d.decoder.Prefixes = append(d.decoder.Prefixes, prefix)
	}
	d.out = bufio.NewWriter(d.cmd.OutOrStdout())
	if d.read != "" {
		return d.fromFile()
	}
	live, err := dump.Listen(d.cmd.Context(), d.device)
	if err != nil {
		return err
	}
	live.Idle = func() { _ = d.flush() } // a failure lasts, and ends the next write
	fmt.Fprintln(d.cmd.ErrOrStderr(), "capturing on", display.Printable(d.device))
	err = d.copy(live.Next)
	if missed := live.Close(); missed > 0 {
		fmt.Fprintln(d.cmd.ErrOrStderr(), missed, "frames came too fast and were missed; name one interface, or use --quiet with --write")
	}
	return err
}

func (d *dumpRun) fromFile() (err error) {
	file := os.Stdin
	if d.read != "-" {
		file, err = os.Open(d.read)
		if err != nil {
			return err
		}
	}
	defer file.Close()
	source, _ := file.Stat()
	if target, err := os.Stat(d.write); err == nil && os.SameFile(source, target) {
		return fmt.Errorf("%s is the file being read; write to another", d.write)
	}
	next, err := dump.OpenFile(flushingReader{file, d})
	if err != nil {
		return fmt.Errorf("%s: %w", d.read, err)
	}
	return d.copy(func() (*dump.Capture, error) {
		capture, err := next()
		if err != nil {
			err = fmt.Errorf("%s: %w", d.read, err)
		}
		return capture, err
	})
}

// flushingReader shows what has been decoded before it waits for a pipe.
type flushingReader struct {
	io.Reader
	run *dumpRun
}

func (r flushingReader) Read(into []byte) (int, error) {
	_ = r.run.flush()
	return r.Reader.Read(into)
}

func (d *dumpRun) copy(next dump.Source) (err error) {
	if d.write != "" {
		file := os.Stdout
		if d.write == "-" {
			d.quiet = true
		} else {
			file, err = os.Create(d.write)
			if err != nil {
				return err
			}
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		d.saved, err = dump.NewWriter(file)
		if err != nil {
			return err
		}
	}
	if err = d.decodeAll(d.cmd.Context(), next); errors.Is(err, io.EOF) {
		err = nil
	}
	return cmp.Or(err, d.flush())
}

func (d *dumpRun) decodeAll(ctx context.Context, next dump.Source) error {
	for shown := uint(0); ctx.Err() == nil; {
		capture, err := next()
		if err != nil {
			return err
		}
		for _, record := range d.decoder.Decode(capture) {
			shown++
			if d.saved != nil {
				err = d.saved.Write(record)
			}
			if err = cmp.Or(err, d.print(record)); err != nil || shown == d.count {
				return err
			}
		}
	}
	return nil
}

func (d *dumpRun) print(record *dump.Record) (err error) {
	switch {
	case d.quiet:
	case display.WantsJSON(d.cmd):
		err = json.NewEncoder(d.out).Encode(record)
	default:
		_, err = fmt.Fprintln(d.out, display.Printable(record.String()))
	}
	return err
}

func (d *dumpRun) flush() error {
	if d.saved != nil {
		return errors.Join(d.saved.Flush(), d.out.Flush())
	}
	return d.out.Flush()
}
