package live

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// socket is a sim.Socket to a daemon. Only read runs outside the loop.
type socket struct {
	loop       *loop
	node       string
	connection net.Conn
	app        *sim.App
	silenced   bool // its application has ended

	registration *registration // nil unless one is awaited
}

func dial(l *loop, node, path string) (*socket, error) {
	connection, err := net.DialTimeout("unix", path, patience)
	if err != nil {
		return nil, fmt.Errorf("fwd on %s: %w", node, err)
	}
	s := &socket{loop: l, node: node, connection: connection}
	s.app = l.events.NewApp(s)
	l.holdAtStart()
	go s.read()
	return s, nil
}

func (s *socket) Connected() bool { return !s.silenced }
func (*socket) Date() time.Time   { return time.Now() }

func (s *socket) Close() {
	s.silenced = true
	s.connection.Close()
}

func (s *socket) Write(frame []byte) {
	if s.Connected() {
		_ = s.connection.SetWriteDeadline(time.Now().Add(patience))
		_, err := s.connection.Write(frame)
		s.broke(err)
	}
}

func (s *socket) broke(err error) {
	if err != nil && s.Connected() {
		s.loop.fail(fmt.Errorf("lost the connection to fwd on %s; --dir keeps its log: %w", s.node, err))
	}
}

func (s *socket) read() {
	frames := bufio.NewScanner(s.connection)
	frames.Buffer(make([]byte, 4096), 2*ndn.MaxFrameSize)
	frames.Split(func(stream []byte, _ bool) (int, []byte, error) {
		size, err := ndn.SplitStream(stream)
		if err != nil || size == 0 {
			return 0, nil, err
		}
		return size, stream[:size], nil
	})
	for frames.Scan() {
		frame := bytes.Clone(frames.Bytes())
		s.loop.post(time.Now(), func(at time.Duration) { s.arrive(at, frame) })
	}
	s.loop.post(time.Now(), func(time.Duration) { s.broke(errors.Join(frames.Err(), io.ErrUnexpectedEOF)) })
}

// Register holds the loop until the daemon has answered, since in the simulator it takes no time.
func (s *socket) Register(prefix ndn.Name) error {
	if !s.Connected() {
		return nil
	}
	command, err := s.app.EncodeCommand("rib/register", control.Parameters{Name: prefix})
	if err != nil {
		return err
	}
	s.registration = &registration{}
	defer func() { s.registration = nil }()
	s.Write(command)
	for timeout := time.After(patience); !s.registration.answered && s.loop.err == nil; {
		select {
		case p := <-s.loop.posted:
			s.loop.take(p)
		case <-timeout:
			return fmt.Errorf("fwd on %s does not answer", s.node)
		}
	}
	s.loop.holdAtStart()
	if answer := s.registration; answer.answered && answer.Code != control.StatusOK {
		return fmt.Errorf("cannot register %v: %s", prefix, answer.Text)
	}
	return s.loop.err
}

type registration struct {
	control.Response
	answered bool
}

func (s *socket) arrive(at time.Duration, wire []byte) {
	var frame ndn.Frame
	var data ndn.Data
	isAnswer := s.registration != nil && frame.Decode(wire) == nil && data.Decode(frame.Fragment) == nil &&
		data.Name.HasPrefix(ndn.MustName("/localhost/nfd/rib/register"))
	if isAnswer {
		s.registration.answered = s.registration.Decode(data.Content) == nil
	} else {
		s.app.Receive(at, wire)
	}
}
