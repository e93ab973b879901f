package dashboard

import (
	"bytes"
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/inproc"
)

// guard lets through only whom the Redis port would serve.
func (d *Dashboard) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header, settings := w.Header(), d.settings.Get()
		header.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		peer, _ := netip.ParseAddrPort(r.RemoteAddr)
		switch {
		case settings.Protected() && !peer.Addr().Unmap().IsLoopback():
			http.Error(w, "SketchDB is in protected mode: with no password it serves only loopback clients. Set --requirepass.", http.StatusForbidden)
		case !knownHost(settings, r.Host):
			http.Error(w, "This Host is not one of the server's names. List it in --http-hosts.", http.StatusForbidden)
		case settings.RequirePass != "" && !d.authenticates(r):
			header.Set("WWW-Authenticate", `Basic realm="SketchDB", charset="UTF-8"`)
			http.Error(w, "Give the server's password, with any user name.", http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// knownHost stops DNS rebinding, by which another site's page reaches this
// server under that site's name. An address in place of a name cannot do that.
func knownHost(settings *config.Settings, hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	own, _, _ := net.SplitHostPort(settings.HTTP)
	return slices.ContainsFunc(append([]string{"localhost", cmp.Or(own, "localhost")}, settings.HTTPHosts...),
		func(name string) bool { return strings.EqualFold(name, strings.TrimSuffix(host, ".")) })
}

func (d *Dashboard) authenticates(r *http.Request) bool {
	_, password, given := r.BasicAuth()
	if !given {
		return false
	}
	client := inproc.Connect(d.engine, r.RemoteAddr)
	defer client.Close()
	return bytes.HasPrefix(client.Do("AUTH", password), []byte("+OK"))
}
