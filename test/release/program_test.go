package release

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"ndnfwd/test/rig"
)

var (
	flagLine    = regexp.MustCompile(`^ +(?:(-\w), )?(--[\w-]+)( [^ ]+)? {2,}.*?(?:\(default ([^ )]+)\))?$`)
	commandLine = regexp.MustCompile(`^  ([a-z][\w-]*) {2,}[A-Z]|^  ([a-z][\w-]*) [A-Z][a-z]`)
)

func commandFacts(t *testing.T, v version) facts {
	found := facts{}
	var visit func(path ...string)
	visit = func(path ...string) {
		command, section := strings.Join(append([]string{"fwd"}, path...), " "), ""
		found.add(command)
		for line := range strings.SplitSeq(v.run(t, "", append(slices.Clone(path), "--help")...), "\n") {
			flag, subcommand := flagLine.FindStringSubmatch(line), commandLine.FindStringSubmatch(line)
			switch {
			case !strings.HasPrefix(line, " "):
				section = line
			case strings.HasSuffix(section, "Flags:") && flag != nil:
				found.add(command, flag[2], fmt.Sprint("takes a value: ", flag[3] != ""))
				if flag[1] != "" {
					found.add(command, flag[1], "is", flag[2])
				}
				if flag[4] != "" {
					found.add(command, flag[2], "defaults to", flag[4])
				}
			case subcommand != nil && section != "Usage:" && section != "Examples:" && strings.HasSuffix(section, ":"):
				visit(append(slices.Clone(path), subcommand[1]+subcommand[2])...)
			}
		}
	}
	visit()
	return found
}

// flatten notes the path to each value of a document, with what describe says of the value.
func (f facts) flatten(path string, value any, describe func(any) string) {
	switch value := value.(type) {
	case map[string]any:
		for key, element := range value {
			f.flatten(path+"."+key, element, describe)
		}
	case []any:
		f.add(path, "is a list")
		for _, element := range value {
			f.flatten(path+"[]", element, describe)
		}
	default:
		f.add(path, describe(value))
	}
}

// busyPair is two daemons of a version, with something in most of their tables. It returns the consumer's.
func busyPair(t *testing.T, v version) *rig.Daemon {
	start := func(name string, more ...string) *rig.Daemon {
		args := []string{"--router", name, "--trust-any", "--strategy", "/g=gram", "--strategy", "/learned=self-learning"}
		return rig.Start(t, rig.Options{Program: v.program, Config: patientBFD, Args: append(args, more...)})
	}
	far := start("/far")
	near := start("/near", "--neighbor", "udp://"+far.Address)
	far.Put("/file", rig.Content(20_000))
	far.Spawn("fwd", "pingserver", "/far", "-q").Expect("answering")
	near.AwaitRoute("/file")
	near.AwaitRoute("/far/ping")
	for _, group := range []string{"/g/chat", "/icm/sim/chat", "/icm/rim/chat"} {
		sub := near.Spawn("fwd", "sub", group)
		sub.Expect("subscribed")
		pub := far.Command("fwd", "pub", group, "--wait")
		input := must(pub.StdinPipe())
		rig.Spawn(t, pub)
		fmt.Fprintln(input, "hello")
		sub.Expect("hello")
	}
	rig.Eventually(t, "BFD is up", func() bool { return bfdState(near) == "up" })
	return near
}

func outputFacts(t *testing.T, v version) facts {
	found, d := facts{}, busyPair(t, v)
	samples := filepath.Join(rig.Root(), "test", "testdata", "released", "1")
	words := strings.NewReplacer("$SAMPLES", samples, "$DIR", d.Dir, "$ROUTES", rig.WriteFile(t, "routes", []byte("/imported udp://"+d.Address+"\n")),
		"$PEER", "udp://"+rig.FreeAddress(t))
	for _, command := range []string{
		"version", "status", "face list", "face channels", "face create $PEER", "face show $PEER", "face update $PEER --mtu 1400",
		"route add /static $PEER --expires 1h", "route list", "route fib", "route lookup /file", "route anchors", "route neighbors",
		"route remove /static $PEER", "face destroy $PEER", "route import $ROUTES", "strategy set /s multicast", "strategy list", "strategy unset /s",
		"get /file -o $DIR/copy", "ping /far -c 1", "cs", "cs config --capacity 1000", "cs erase /file", "group",
		"cert authority /net --out $DIR/net", "cert show $SAMPLES/video.cert", "cert verify $SAMPLES/video.cert --anchor $SAMPLES/campus.cert",
		"sim $SAMPLES/scenario.yaml", "sim $SAMPLES/triangle.conf",
	} {
		var document any
		output := d.Fwd(strings.Fields(words.Replace(command + " --json"))...)
		if err := json.Unmarshal([]byte(output), &document); err != nil {
			t.Fatalf("%s fwd %s: %v", v.name, command, err)
		}
		found.flatten(command+": ", document, func(value any) string { return fmt.Sprintf("is a %T", value) })
	}
	return found
}

// configurationFacts are the keys and defaults of the commented file, which another test holds to the program's.
func configurationFacts(t *testing.T, v version) facts {
	found := facts{}
	var document any
	if err := yaml.Unmarshal(must(os.ReadFile(filepath.Join(v.root, "configs", "fwd.yaml"))), &document); err != nil {
		t.Fatal(err)
	}
	found.flatten("", document, func(value any) string { return fmt.Sprint("defaults to ", value) })
	return found
}

func TestTheReleasedExamplesStillOpen(t *testing.T) {
	t.Parallel()
	released, current := versions(t)
	for _, path := range must(filepath.Glob(filepath.Join(released.root, "configs", "*", "*"))) {
		if filepath.Base(path) != "large.yaml" { // its size adds only time
			current.run(t, "", "sim", "--plan", path)
		}
	}
	current.run(t, "", "config", "check", filepath.Join(released.root, "configs", "fwd.yaml"))
}

var metricLabel = regexp.MustCompile(`(\w+)="([^"]*)"`)

func metricFacts(t *testing.T, v version) facts {
	found := facts{}
	_, page := busyPair(t, v).HTTP("/metrics")
	for line := range strings.SplitSeq(page, "\n") {
		if strings.HasPrefix(line, "# TYPE fwd_") {
			found.add(line)
		}
		series, _, _ := strings.Cut(line, " ")
		name, labels, _ := strings.Cut(series, "{")
		if !strings.HasPrefix(name, "fwd_") {
			continue
		}
		var keys []string
		for _, label := range metricLabel.FindAllStringSubmatch(labels, -1) {
			keys = append(keys, label[1])
			if !slices.Contains([]string{"face", "remote", "local", "version", "worker"}, label[1]) {
				found.add(name, "has", label[0])
			}
		}
		found.add(name, "has the labels", fmt.Sprint(keys))
	}
	return found
}
