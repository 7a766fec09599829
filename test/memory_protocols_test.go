package test

import (
	"fmt"
	"net"
	"strings"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/trust/trusttest"
	"ndnfwd/test/rig"
)

// everyProtocol is the configuration of a crowd's daemon, given the folder of the keys.
const everyProtocol = `tables: {cs: {unsolicited: admit-all}}
faces: {quic: {listen: "0.0.0.0:6367"}, websocket: {listen: "0.0.0.0:9696"}}
bfd: {interval: 1s, timeout: 60s}
trust: {anchors: [%s/net.cert], signers: [{key: %[1]s/a.key}]}
authorization: {localhop: {anchors: [%[1]s/net.cert]}}
routing: {router: /a, advertise_registered: false}
self_learning: {flood: {rate: 100000}}
strategies: {/void/gram: gram, /b/learned: self-learning}
`

// filled is the part of its limit that a table holds, in entries or in bytes.
func filled(m rig.Metrics, table string) (part float64) {
	label := `table="` + table + `"`
	for _, unit := range []string{"entries", "bytes"} {
		if limit := m.Sum("fwd_table_"+unit+"_limit", label); limit > 0 {
			part = max(part, m.Sum("fwd_table_"+unit, label)/limit)
		}
	}
	return part
}

// oneShare is a little under what one owner can take of a table.
const oneShare = 0.35

// expectFilled checks that the tables all hold at least one owner's share at the same time.
func (c *crowd) expectFilled(tables ...string) {
	c.t.Helper()
	metrics := c.Metrics()
	for _, table := range tables {
		if part := filled(metrics, table); part < oneShare {
			c.t.Errorf("%s is only %.0f%% full", table, 100*part)
		}
	}
}

func (c *crowd) awaitFilled(table string) {
	c.t.Helper()
	rig.Eventually(c.t, table+" fills", func() bool { return filled(c.Metrics(), table) >= oneShare })
}

// floodFromRouter has a certified neighbour make all the encrypted links that it can, and advertise and teach too many prefixes.
func (c *crowd) floodFromRouter(keys linkKeys) {
	long := strings.Repeat("x", 200)
	var prefixes []string
	for i := range c.limit("routing") {
		prefixes = append(prefixes, fmt.Sprint("/b/routed/", long, i))
	}
	config := keys.config("b", "") + "faces: {udp: {listen: \"127.0.0.1:7000\"}, tcp: {listen: []}}\nmetrics: {listen: \"127.0.0.1:7001\"}\n" +
		"strategies: {/b/learned: self-learning}\nrouting: {router: /b/router, advertise_registered: false, prefixes: [" + strings.Join(prefixes, ", ") + "]}\n"
	router := rig.Start(c.t, rig.Options{Host: c.Host, Config: strings.Replace(config, "3s", "60s", 1)})
	router.Fwd("face", "create", "quic://127.0.0.1", "--persistency", "permanent")
	c.awaitFilled("routing")

	producer, consumer := router.Dial(), c.Dial()
	for i := range c.limit("learned_routes") {
		prefix := client.MustName(fmt.Sprint("/b/learned/", long, i))
		_, err := producer.Serve(c.t.Context(), prefix, func(r *client.Request) { _ = r.Reply(client.Data{Name: r.Name}) })
		c.check(err)
		_, err = consumer.Express(c.t.Context(), client.Interest{Name: prefix.Append(ndn.Generic("1")), Lifetime: time.Minute})
		c.check(err)
	}
	for i := range c.limit("quic_connections") {
		if _, err := producer.Command(c.t.Context(), "faces/create", client.Parameters{URI: fmt.Sprint("quic://127.0.0.", i+2)}); err != nil {
			break
		}
	}
}

// floodGroups joins too many groups of CCN-GRAM and of ICM, and starts too many streams.
func (c *crowd) floodGroups() {
	var conns []net.Conn
	for host := range crowdHosts {
		conns = append(conns, c.dialFrom(host, "tcp"))
	}
	long := strings.Repeat("x", 200)
	c.send(conns, c.limit("mart"), func(name string) []byte {
		wire, _ := (&ndn.Interest{Name: group.ObjectName(ndn.MustName("/void/gram/"+long+name), 1), Lifetime: time.Hour}).Encode(nil)
		return wire
	})
	source, chat := c.Dial(), ndn.MustName("/icm/sim/chat")
	_, err := source.Command(c.t.Context(), "mgmp/join", client.Parameters{Name: chat, Flags: new(uint64(control.GroupSource))})
	c.check(err)
	for i := range c.limit("icm_streams") {
		c.check(source.Send(encodeData(group.ObjectName(group.StreamName(chat, fmt.Sprint(long, i), 1), 1).String(), 1), client.Headers{}))
	}
	c.send([]net.Conn{c.dial("unix", c.Socket)}, c.limit("icm_members"), func(name string) []byte { return encodeInterest("/icm/sim/"+long+name, time.Hour) })
}

// floodWebSockets has one host open all that it can, and leave a message unfinished in each.
func (c *crowd) floodWebSockets() {
	const handshake = "GET / HTTP/1.1\r\nHost: hub\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
	const of8000Bytes = "\x82\xfe\x1f\x40mask"
	for range c.limit("connections") / 16 {
		conn := c.dial("tcp", "127.0.0.1:9696")
		_, _ = conn.Write([]byte(handshake + of8000Bytes + strings.Repeat("x", 7000))) // it may have been refused
	}
}

// floodTrust sends large commands whose signers' certificates will be sought in vain, for some seconds.
func (c *crowd) floodTrust() {
	key := trusttest.NewAuthority("/net").Issue("/stranger")
	parameters := client.Parameters{Name: ndn.MustName("/stranger/" + strings.Repeat("x", 1000))}
	command := ndn.MustName("/localhop/nfd/rib/register").Append(ndn.Component{Type: ndn.TypeGeneric, Value: parameters.Encode()})
	c.send([]net.Conn{c.dial("unix", c.Socket)}, c.limit("verify_queue"), func(name string) []byte {
		wire, _ := (&ndn.Interest{Name: command}).Encode(ndn.StampedSigner{Signer: key, Nonce: []byte(name), Time: uint64(time.Now().UnixMilli())})
		return wire
	})
	c.awaitFilled("verify_queue")
}
