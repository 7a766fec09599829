package transfer

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

type peeker struct {
	interest     client.Interest
	hint         *client.Name
	anchors      anchorFlag
	fields, wire bool
}

// NewPeekCommand returns fwd peek.
func NewPeekCommand() *cobra.Command {
	var p peeker
	cmd := display.WithJSON(&cobra.Command{
		Use:     "peek NAME",
		Short:   "Fetch one Data packet, and show its content or its fields",
		Long:    "Send one Interest, and write the content of its Data to standard output.\nWith --json it prints the fields, and the content in base64.",
		Example: "  fwd peek /example/file/v=3/seg=0\n  fwd peek /example/file --prefix --fields",
		Args:    command.Arguments(1, 1),
		RunE:    command.Named(p.run),
	})
	addSelectors(cmd, &p.interest.CanBePrefix, &p.interest.MustBeFresh)
	command.AddPeriod(cmd, &p.interest.Lifetime, "lifetime", "l", 4*time.Second, "the Interest's lifetime")
	command.AddOptional(cmd, &p.hint, "hint", client.ParseName, "forward the Interest toward this `name` instead")
	cmd.Flags().BoolVar(&p.fields, "fields", false, "show the packet's fields instead of its content")
	cmd.Flags().BoolVar(&p.wire, "wire", false, "write the whole encoded packet instead of its content")
	cmd.MarkFlagsMutuallyExclusive("fields", "wire")
	cmd.MarkFlagsMutuallyExclusive("json", "wire")
	p.anchors.add(cmd)
	return cmd
}

func (p *peeker) run(cmd *cobra.Command, c *client.Client, name client.Name, _ []string) error {
	if len(name) == 0 {
		return errNoComponents
	}
	verifier, err := p.anchors.verifier(c)
	if err != nil {
		return err
	}
	express, routed := c.Express, name
	if verifier != nil {
		express = verifier.Express
	}
	if p.hint != nil {
		p.interest.ForwardingHint, routed = ndn.TLV(ndn.TypeName, *p.hint), *p.hint
	}
	p.interest.Name = name
	sent := time.Now()
	reply, err := express(cmd.Context(), p.interest)
	if err != nil {
		return explainFailure(cmd, c, routed, fmt.Errorf("cannot fetch %v: %w", name, err))
	}
	switch out := cmd.OutOrStdout(); {
	case p.fields || display.WantsJSON(cmd):
		fields := describeData(&reply.Data)
		fields.Verified, fields.Elapsed = verifier != nil, time.Since(sent)
		return display.Report(cmd, fields, fields.print)
	case p.wire:
		_, err = out.Write(reply.Wire)
	case display.IsTerminal(os.Stdout):
		_, err = fmt.Fprintln(out, display.PrintableLines(string(reply.Content)))
	default:
		_, err = out.Write(reply.Content)
	}
	return err
}

// dataFields are the fields of a Data packet.
type dataFields struct {
	Name          client.Name   `json:"name"`
	Bytes         int           `json:"bytes"`
	Digest        string        `json:"digest"`
	ContentType   string        `json:"content_type"`
	Freshness     time.Duration `json:"freshness_ns"`
	FinalBlock    string        `json:"final_block,omitzero"`
	Content       []byte        `json:"content"`
	SignatureType string        `json:"signature_type"`
	Key           string        `json:"key,omitzero"`
	NotBefore     time.Time     `json:"not_before,omitzero"`
	NotAfter      time.Time     `json:"not_after,omitzero"`
	Verified      bool          `json:"verified"`
	Elapsed       time.Duration `json:"elapsed_ns"`
}

func describeData(data *client.Data) dataFields {
	word := func(value uint64, words map[uint64]string) string {
		return cmp.Or(words[value], strconv.FormatUint(value, 10))
	}
	digest := sha256.Sum256(data.Wire)
	f := dataFields{Name: data.Name, Bytes: len(data.Wire), Digest: hex.EncodeToString(digest[:]), Freshness: data.Freshness,
		Content: append([]byte{}, data.Content...), SignatureType: "malformed",
		ContentType: word(data.ContentType, map[uint64]string{ndn.ContentBlob: "blob", ndn.ContentLink: "link",
			ndn.ContentKey: "key", ndn.ContentNack: "nack", ndn.ContentAnnouncement: "announcement"})}
	if data.FinalBlockID != nil {
		f.FinalBlock = data.FinalBlockID.At(0).String()
	}
	info, err := client.ParseSignatureInfo(data.SignatureInfo)
	if err != nil {
		return f
	}
	f.SignatureType = word(info.Type, map[uint64]string{ndn.SignatureDigest: "digest", ndn.SignatureRSA: "rsa",
		ndn.SignatureECDSA: "ecdsa", ndn.SignatureHMAC: "hmac", ndn.SignatureEd25519: "ed25519"})
	f.Key = hex.EncodeToString(info.KeyDigest)
	if info.KeyName != nil {
		f.Key = info.KeyName.String()
	}
	if validity, err := cert.ParseValidity(info.Validity); err == nil {
		f.NotBefore, f.NotAfter = validity.NotBefore, validity.NotAfter
	}
	return f
}

func (f dataFields) print(w io.Writer) {
	t := display.NewTable(w)
	t.Row("name", f.Name)
	t.Row("packet", display.Counted(f.Bytes, "byte"))
	t.Row("digest", f.Digest)
	t.Row("content", display.Counted(len(f.Content), "byte")+", type "+f.ContentType)
	t.Row("freshness", f.Freshness)
	t.Row("final block", cmp.Or(f.FinalBlock, "-"))
	if f.Verified {
		t.Row("signature", f.SignatureType+", verified")
	} else {
		t.Row("signature", f.SignatureType+", not checked")
	}
	t.Row("key", cmp.Or(f.Key, "-"))
	if !f.NotAfter.IsZero() {
		t.Row("valid", f.NotBefore.Format(time.RFC3339)+" to "+f.NotAfter.Format(time.RFC3339))
	}
	t.Row("time", fmt.Sprintf("%.3f ms", display.InMilliseconds(f.Elapsed)))
	t.Flush()
}
