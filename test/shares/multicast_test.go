package shares

import (
	"slices"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
)

func init() {
	gram := func(c *config.Engine) { c.Strategies = map[string]string{"/held": "gram"} }
	icm := func(c *config.Engine) { c.Routing.Router, c.Trust.Any = ndn.MustName("/hub"), true }
	floods["mart"] = flood{configure: func(c *config.Engine) { gram(c); c.Tables.MART.Groups = 200 }, take: takeGramGroup}
	floods["gmt"] = flood{configure: func(c *config.Engine) { gram(c); c.Tables.MART.Members = 200 }, take: takeGramGroup}
	floods["icm_members"] = flood{configure: func(c *config.Engine) { icm(c); c.Tables.ICM.Members = 200 }, take: takeICMMember}
	floods["icm_streams"] = flood{configure: func(c *config.Engine) { icm(c); c.Tables.ICM.Streams = 200 }, take: takeICMStream}
}

func (t *trial) isMember(who *party, name ndn.Name) (member bool) {
	t.node.Control(func(c plane.Exclusive) {
		member = slices.ContainsFunc(t.node.Forwarder.Groups(c), func(g control.Group) bool {
			return g.Name.Equal(name) && len(g.Members) == 1 && g.Members[0].FaceID == uint64(who.Face.ID)
		})
	})
	return member
}

func takeGramGroup(t *trial, from *party, name string) func() bool {
	joined := ndn.MustName("/held/" + name)
	t.must(from.Express(ndn.Interest{Name: group.ObjectName(joined, 1), Lifetime: time.Minute}))
	return func() bool { return t.isMember(from, joined) }
}

func takeICMMember(t *trial, from *party, name string) func() bool {
	joined := ndn.MustName("/icm/sim/" + name)
	t.must(from.Express(ndn.Interest{Name: joined, CanBePrefix: true, Lifetime: time.Hour}))
	return func() bool { return t.isMember(from, joined) }
}

func takeICMStream(t *trial, from *party, name string) func() bool {
	chat := ndn.MustName("/icm/sim/chat")
	t.must(from.Command("mgmp/join", control.Parameters{Name: chat, Flags: new(uint64(control.GroupSource))}))
	t.settle()
	object := group.ObjectName(group.StreamName(chat, name, 1), 1)
	t.must(from.Put(ndn.Data{Name: object}))
	return func() bool { return t.fetches(from, object) } // only what has passed is cached
}
