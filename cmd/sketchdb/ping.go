package main

import (
	"bufio"
	"cmp"
	"flag"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
)

// ping is the container's health check.
func ping(args []string) error {
	flags := flag.NewFlagSet("sketchdb ping", flag.ContinueOnError)
	addr := flags.String("addr", "127.0.0.1:"+cmp.Or(os.Getenv("SKETCHDB_PORT"), "6379"), "the server's `HOST:PORT`")
	if err := flags.Parse(args); err != nil {
		return err
	}
	conn, err := net.DialTimeout("tcp", *addr, 3*time.Second)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(3 * time.Second)); err != nil {
		return err
	}
	if _, err := conn.Write([]byte("PING\r\n")); err != nil {
		return err
	}
	reply, err := bufio.NewReader(conn).ReadString('\n')
	if err != nil {
		return err
	}
	// A server that asks for a password is up too.
	if reply != "+PONG\r\n" && !strings.HasPrefix(reply, "-NOAUTH") {
		return fmt.Errorf("%s answered %.100q", *addr, reply)
	}
	fmt.Println("PONG")
	return nil
}
