package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/remote"
)

// ping is the container's health check.
func ping(args []string) error {
	flags := flag.NewFlagSet("sketchdb ping", flag.ContinueOnError)
	server := remote.Flags(flags, 3*time.Second)
	if operands, err := parseOperands(flags, args); err != nil {
		return err
	} else if len(operands) > 0 {
		return errors.New("usage: sketchdb ping [--addr HOST:PORT]")
	}
	// The container's password goes stale with CONFIG SET, and none is needed.
	server.FallbackPassword = ""
	conn, err := remote.Dial(context.Background(), server)
	if err != nil {
		return err
	}
	defer conn.Close()
	reply, err := conn.Do("PING")
	switch refusal, _ := errors.AsType[remote.Error](err); {
	case refusal.Code() == "NOAUTH": // a server that asks for a password is up too
	case err != nil:
		return err
	case string(reply.Bytes) != "PONG":
		return fmt.Errorf("the server answered %.100q", reply.Bytes)
	}
	fmt.Println("PONG")
	return nil
}
