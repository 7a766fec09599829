package test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// gramLine starts daemons in a row, with /g routed to the first at its true distance.
func gramLine(t *testing.T, count int, options rig.Options) (line []*rig.Daemon) {
	options.Args = append(options.Args, "--strategy", "/g=gram")
	for i := range count {
		line = append(line, rig.Start(t, options))
		if i > 0 {
			line[i].Fwd("route", "add", "/g", "udp://"+line[i-1].Address, "--cost", fmt.Sprint(i))
		}
	}
	return line
}

// groupOutput is a running fwd sub and the file that it writes.
type groupOutput struct {
	*rig.Process
	path string
}

func subscribe(t *testing.T, d *rig.Daemon, args ...string) groupOutput {
	file, err := os.Create(filepath.Join(rig.TempDir(t), "received"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	cmd := d.Command("fwd", append([]string{"sub"}, args...)...)
	cmd.Stdout = file
	sub := groupOutput{rig.Spawn(t, cmd), file.Name()}
	sub.Expect("subscribed")
	return sub
}

func (o groupOutput) text() string {
	content, _ := os.ReadFile(o.path)
	return string(content)
}

func (o groupOutput) await(t *testing.T, want string) {
	t.Helper()
	rig.Eventually(t, fmt.Sprintf("fwd sub has written %.40q", want), func() bool { return o.text() == want })
}

// publishLive starts fwd pub and returns its standard input.
func publishLive(t *testing.T, d *rig.Daemon, args ...string) (*rig.Process, io.WriteCloser) {
	cmd := d.Command("fwd", append([]string{"pub"}, args...)...)
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	pub := rig.Spawn(t, cmd)
	pub.Expect("publishing")
	return pub, input
}

func numberLines(from, to int) string {
	var lines strings.Builder
	for n := from; n <= to; n++ {
		fmt.Fprintln(&lines, n)
	}
	return lines.String()
}

func TestGramLinesLateJoinAndRestart(t *testing.T) {
	t.Parallel()
	line := gramLine(t, 3, rig.Options{})
	early := subscribe(t, line[2], "/g/chat", "--follow", "--count", "4")
	early.Expect("no route")
	pub, input := publishLive(t, line[0], "/g/chat", "--wait")
	fmt.Fprint(input, "one\n\ntwo\r\n")
	early.await(t, "one\n\ntwo\r\n")

	late := subscribe(t, line[1], "/g/chat", "--json", "--count", "1")
	late.await(t, `{"sequence":3,"skipped":2,"content":"dHdvDQ=="}`+"\n")
	groups := rig.JSON[[]client.Group](line[2], "group")
	if len(groups) != 1 || *groups[0].Counter != 3 || *groups[0].Distance != 2 || groups[0].Members[0].Role != "receiver" {
		t.Errorf("fwd group gave %+v", groups)
	}
	rig.Contains(t, squeezed(line[1].Fwd("group", "/g")), "/g/chat gram 3 objects counter 3", "upstream", "distance 1", "router")

	strict := subscribe(t, line[1], "/g/chat")
	strict.await(t, "two\r\n")
	pub.Kill()
	_, input = publishLive(t, line[0], "/g/chat", "--wait")
	fmt.Fprint(input, "again")
	input.Close()
	if err := early.Wait(); err != nil || early.text() != "one\n\ntwo\r\nagain\n" {
		t.Errorf("across the source's restart fwd sub wrote %q: %v", early.text(), err)
	}
	rig.Contains(t, early.Output(), "started again")
	if err := strict.Wait(); err == nil || strict.text() != "two\r\n" {
		t.Errorf("without --follow, fwd sub wrote %q across the restart, and ended with %v", strict.text(), err)
	}
	rig.Contains(t, strict.Output(), "skipped objects 1 to 2", "started again", "--follow")
	for _, d := range line {
		rig.Eventually(t, "the group has gone", func() bool { return d.Fwd("group", "--json") == "[]\n" })
	}
}

func TestGramStreamOnSeveralWorkers(t *testing.T) {
	t.Parallel()
	line := gramLine(t, 2, rig.Options{Race: true, Args: []string{"--workers", "2"}})
	content := rig.Content(3_500_001)
	subs := []groupOutput{subscribe(t, line[1], "/g/file", "--stream", "--from", "1"), subscribe(t, line[0], "/g/file", "--stream", "--from", "1")}
	pub := line[0].Command("fwd", "pub", "/g/file", "--stream", "--wait", "--linger", "1m")
	pub.Stdin = bytes.NewReader(content)
	rig.Spawn(t, pub)
	for _, sub := range subs {
		if err := sub.Wait(); err != nil || sub.text() != string(content) {
			t.Errorf("fwd sub wrote %d bytes that are not the %d sent: %v", len(sub.text()), len(content), err)
		}
	}
}

func TestGramReportsAGap(t *testing.T) {
	t.Parallel()
	d := gramLine(t, 1, rig.Options{})[0]
	_, input := publishLive(t, d, "/g/log", "--history", "10", "--wait", "--linger", "1m")
	first := subscribe(t, d, "/g/log")
	fmt.Fprint(input, numberLines(1, 30))
	input.Close()
	if err := first.Wait(); err != nil || first.text() != numberLines(1, 30) {
		t.Fatalf("fwd sub wrote %q: %v", first.text(), err)
	}
	d.Fwd("cs", "erase", "/g")
	second := subscribe(t, d, "/g/log", "--from", "1")
	if err := second.Wait(); err == nil || second.text() != numberLines(22, 30) {
		t.Errorf("fwd sub wrote %q and ended with %v; want what the history holds, and a failure", second.text(), err)
	}
	rig.Contains(t, second.Output(), "gap: objects 1 to 21 of /g/log", "lost 21 objects")
}

func TestGramExplainsMistakes(t *testing.T) {
	t.Parallel()
	line := gramLine(t, 3, rig.Options{})
	line[2].Fwd("route", "add", "/g", "udp://"+line[1].Address, "--cost", "1")
	subscribe(t, line[2], "/g/x").Expect("routes of equal cost")
	line[1].Expect("equal costs")
	rig.Eventually(t, "fwd group names the cause", func() bool { return strings.Contains(line[2].Fwd("group"), "equal cost") })

	d := line[0]
	subscribe(t, d, "/other").Expect("fwd strategy set /other gram")
	rig.Contains(t, d.FwdFails("sub", "/g/x", "--timeout", "50ms"), "no object came")
	rig.Contains(t, d.FwdFails("sub", "/"), "needs a name")
	rig.Contains(t, d.FwdFails("sub", "/g/x/seq=4"), "names an object")
	rig.Contains(t, d.FwdFails("sub", "/g/x", "--pipeline", "513"), "from 1 to 512")
	rig.Contains(t, d.FwdFails("pub", "/g/x", "--size", "9000"), "--size must be")
	rig.Contains(t, d.FwdFails("pub", "/g/x", "--rate", "fast"), "25M")
	rig.Contains(t, d.FwdFails("strategy", "set", "/g", "gram/suppression~501"), "from 1 to 500")
	rig.Contains(t, d.FwdFails("strategy", "set", "/g", "gram/verify~on"), "trust.anchors")
	long := d.Command("fwd", "pub", "/g/long", "--linger", "1ms")
	long.Stdin = strings.NewReader("short\n" + strings.Repeat("x", 100_000))
	rig.Contains(t, rig.Fail(t, long), "line 2 is longer", "--stream")
}

func TestGramCarriesUnicastToo(t *testing.T) {
	t.Parallel()
	line := gramLine(t, 3, rig.Options{})
	content := rig.Content(100_000)
	line[0].Put("/g/file", content)
	line[2].ExpectGet("/g/file", content)
}

func TestGramWithNDNts(t *testing.T) {
	app := filepath.Join(filepath.Dir(installNDNts(t)), "gram.js")
	t.Parallel()
	line := gramLine(t, 3, rig.Options{})

	_, input := publishLive(t, line[0], "/g/ours", "--wait", "--interval", "1ms")
	leader := subscribe(t, line[1], "/g/ours")
	fmt.Fprint(input, numberLines(1, 100))
	leader.await(t, numberLines(1, 100))
	receiver := line[2].Spawn("node", app, line[2].Socket, "receive", "/g/ours", "400")
	receiver.Expect("100\n")
	fmt.Fprint(input, numberLines(101, 500))
	if err := receiver.Wait(); err != nil || receiver.Output() != numberLines(100, 499) {
		t.Errorf("NDNts joined at object 100 and printed %q: %v", receiver.Output(), err)
	}

	line[0].Spawn("node", app, line[0].Socket, "source", "/g/theirs")
	if got := line[2].Fwd("sub", "/g/theirs", "--count", "300"); got != numberLines(1, 300) {
		t.Errorf("from an NDNts source fwd sub wrote %q", got)
	}
}

func TestGramDemo(t *testing.T) {
	rig.Contains(t, rig.Run(t, exec.Command(rig.Binary(t), "demo", "gram")), "byte for byte", "The demo passed.")
}
