package dump

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
)

// Record is one decoded frame or packet.
type Record struct {
	Time      time.Time         `json:"time"`
	Interface string            `json:"interface,omitempty"`
	Transport string            `json:"transport"` // udp, tcp or ether
	From      string            `json:"from"`
	To        string            `json:"to"`
	Kind      Kind              `json:"kind"`
	Name      ndn.Name          `json:"name,omitempty"`
	Size      int               `json:"size"` // of the Interest or Data, or of a fragment's part of it
	Fields    map[string]string `json:"fields,omitempty"`

	order    []string   // of Fields
	captures []*Capture // that carried it
}

func (r *Record) String() string {
	words := []string{r.Time.Format("15:04:05.000000")}
	if r.Interface != "" {
		words = append(words, r.Interface)
	}
	words = append(words, r.Transport, r.From, ">", r.To, strings.ToUpper(string(r.Kind)))
	if r.Name != nil {
		words = append(words, r.Name.String())
	}
	words = append(words, "size="+strconv.Itoa(r.Size))
	for _, key := range r.order {
		if value := r.Fields[key]; value == "true" {
			words = append(words, key)
		} else {
			words = append(words, key+"="+value)
		}
	}
	return strings.Join(words, " ")
}

// add adds a field if it is present. Several values of one field are joined by commas.
func (r *Record) add(present bool, key string, value any) {
	if !present {
		return
	}
	if r.Fields == nil {
		r.Fields = map[string]string{}
	}
	if earlier, repeated := r.Fields[key]; repeated {
		r.Fields[key] = earlier + "," + fmt.Sprint(value)
	} else {
		r.Fields[key], r.order = fmt.Sprint(value), append(r.order, key)
	}
}

func (r *Record) describe(l *NDN) {
	r.Kind, r.Name, r.Size = l.Kind, l.Name(), len(l.Fragment)
	switch i, d := &l.Interest, &l.Data; l.Kind {
	case Interest, Nack:
		r.add(l.Nack, "reason", l.NackReason)
		r.add(i.CanBePrefix, "can_be_prefix", true)
		r.add(i.MustBeFresh, "must_be_fresh", true)
		for hint := range i.Hints() {
			r.add(true, "hint", hint)
		}
		r.add(i.HasNonce, "nonce", fmt.Sprintf("%08x", i.Nonce))
		r.add(true, "lifetime", i.Lifetime)
		r.add(i.HasHopLimit, "hop_limit", i.HopLimit)
		r.add(i.Parameters != nil, "parameters", len(i.Parameters))
		r.add(i.SignatureValue != nil, "signed", true)
	case Data:
		r.add(true, "content", len(d.Content))
		r.add(d.ContentType != 0, "content_type", d.ContentType)
		r.add(d.Freshness > 0, "freshness", d.Freshness)
		r.add(len(d.FinalBlockID) > 0, "final_block", strings.TrimPrefix(d.FinalBlockID.String(), "/"))
	case Fragment:
		r.add(true, "part", fmt.Sprintf("%d/%d", l.FragIndex+1, l.FragCount))
	}
	r.describeLink(&l.Frame)
}

func (r *Record) describeLink(f *ndn.Frame) {
	r.add(len(f.PitToken) > 0, "pit_token", hex.EncodeToString(f.PitToken))
	r.add(f.CongestionMark > 0, "congestion_mark", f.CongestionMark)
	r.add(f.IncomingFaceID > 0, "incoming_face", f.IncomingFaceID)
	r.add(f.NextHopFaceID > 0, "next_hop_face", f.NextHopFaceID)
	r.add(f.NoCache, "no_cache", true)
	r.add(f.NonDiscovery, "non_discovery", true)
	if announcement := new(ndn.Data); announcement.Decode(f.Announcement) == nil {
		r.add(true, "announcement", announcement.Name)
	}
	r.add(f.HasSequence, "sequence", fmt.Sprintf("%x", f.Sequence))
	r.add(f.HasTxSequence, "tx_sequence", fmt.Sprintf("%x", f.TxSequence))
	for _, ack := range ndn.Elements(f.Acks) {
		r.add(true, "ack", fmt.Sprintf("%x", binary.BigEndian.Uint64(ack)))
	}
	for typ, value := range ndn.Elements(f.Extensions) {
		r.add(true, cmp.Or(extensionNames[typ], fmt.Sprint("header_", typ)), extensionValue(typ, value))
	}
}

var extensionNames = map[uint64]string{
	ndn.TypeLiveness:     "bfd",
	ndn.TypeNackCause:    "nack_cause",
	ndn.TypeDiversion:    "diversion",
	ndn.TypeBogusReport:  "bogus_report",
	ndn.TypeDistance:     "distance",
	ndn.TypeGroupCounter: "group_counter",
	ndn.TypeBogusHandled: "bogus_handled",
	ndn.TypeRouterProbe:  "router_probe",
	ndn.TypeStamp:        "stamp",
	ndn.TypeRepeat:       "repeat",
	ndn.TypeMembership:   "membership",
}

func extensionValue(typ uint64, value []byte) any {
	const helloSize = 17
	number, isNumber := ndn.ParseUint(value)
	switch name := ndn.Name(value); {
	case len(value) == 0:
		return true
	case typ == ndn.TypeLiveness && len(value) >= helloSize:
		field := func(i int) uint32 { return binary.BigEndian.Uint32(value[1+4*i:]) }
		return fmt.Sprintf("flags:%x,token:%08x,echo:%08x,interval:%v,timeout:%v", value[0], field(0), field(1),
			time.Duration(field(2))*time.Microsecond, time.Duration(field(3))*time.Microsecond)
	case typ == ndn.TypeBogusReport && name.Valid():
		return name
	case isNumber:
		return number
	}
	return hex.EncodeToString(value)
}
