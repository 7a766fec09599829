package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"ndnfwd/client"
)

// dial finds the forwarder as every NDN application does.
func dial() *client.Client {
	c, err := client.Dial(context.Background(), "")
	if err != nil {
		log.Fatal(err)
	}
	return c
}

func Example() {
	ctx := context.Background()
	producer, consumer := dial(), dial()
	defer producer.Close()
	defer consumer.Close()

	_, err := producer.Serve(ctx, client.MustName("/hello"), func(r *client.Request) {
		greeting := fmt.Sprintf("Hello, %v!", r.Name.At(-1))
		if err := r.Reply(client.Data{Content: []byte(greeting), Freshness: time.Second}); err != nil {
			log.Print(err)
		}
	})
	if err != nil {
		log.Fatal(err)
	}

	reply, err := consumer.Express(ctx, client.Interest{Name: client.MustName("/hello/world"), MustBeFresh: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", reply.Content)
	// Output: Hello, world!
}

func ExampleClient_Express_nack() {
	c := dial()
	defer c.Close()

	_, err := c.Express(context.Background(), client.Interest{Name: client.MustName("/nobody/serves/this")})
	if nack, ok := errors.AsType[*client.NackError](err); ok {
		fmt.Println("refused:", nack.Reason)
	} else if errors.Is(err, client.ErrTimeout) {
		fmt.Println("no answer")
	}
	// Output: refused: NoRoute
}

func ExampleClient_Fetch() {
	ctx := context.Background()
	producer, consumer := dial(), dial()
	defer producer.Close()
	defer consumer.Close()

	text := strings.NewReader("An object of any size travels in segments.\n")
	if _, err := producer.Publish(ctx, client.MustName("/notes/v=7"), text, text.Size(), client.PublishOptions{SegmentSize: 10}); err != nil {
		log.Fatal(err)
	}

	stats, err := consumer.Fetch(ctx, client.MustName("/notes"), os.Stdout, client.FetchOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stats.Name, "had", stats.Segments, "segments")
	// Output:
	// An object of any size travels in segments.
	// /notes/v=7 had 5 segments
}

func ExampleClient_Command() {
	ctx := context.Background()
	c := dial()
	defer c.Close()

	// Without a FaceID, the route leads to this client.
	route := client.Parameters{Name: client.MustName("/video"), Cost: new(uint64(10))}
	if _, err := c.Command(ctx, "rib/register", route); err != nil {
		log.Fatal(err)
	}

	entries, err := c.Routes(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, entry := range entries {
		if entry.Prefix.Equal(route.Name) {
			fmt.Println(entry.Prefix, entry.Routes[0].Origin, entry.Routes[0].Cost)
		}
	}
	// Output: /video app 10
}
