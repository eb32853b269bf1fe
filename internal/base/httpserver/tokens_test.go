package httpserver

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/testkit/mounttest"
)

// withTokens sets the tokens that are named, each to its name.
func withTokens(names string) Config {
	token := func(name string) secret.Text {
		if strings.Contains(names, name) {
			return secret.New(name)
		}
		return secret.Text{}
	}
	return Config{Token: token("full"), ViewToken: token("view"), EventsToken: token("events")}
}

func TestEachTokenHasOnlyItsRightsWhicheverAreSet(t *testing.T) {
	// The answers to a read, a write and an order.
	const unknown = "401 401 401"
	rights := map[string]string{"full": "200 200 200", "view": "200 403 403", "events": "403 200 403"}
	for _, set := range []string{"", "full", "view", "events", "full view", "full events", "view events", "full view events"} {
		config := withTokens(set)
		config.AllowUnauthenticated = true // which opens nothing that a token guards
		server := start(t, config)
		server.HandleWrites("POST /order", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !MayOrder(r) {
				w.WriteHeader(http.StatusForbidden)
			}
		}))
		for _, shown := range []string{"", "other", "full", "view", "events"} {
			want := unknown
			if set == "" {
				want = rights["full"]
			} else if shown != "" && strings.Contains(set, shown) {
				want = rights[shown]
			}
			read, _ := server.ask("GET /read", "Authorization: Bearer "+shown)
			write, _ := server.ask("POST /write", "Authorization: Bearer "+shown)
			order, _ := server.ask("POST /order", "Authorization: Bearer "+shown)
			if got := fmt.Sprint(read, write, order); got != want {
				t.Errorf("with the tokens %q, %q gets %s, want %s", set, shown, got, want)
			}
		}
	}
}

func TestARouteThatNoTokenOpensGetsAWarning(t *testing.T) {
	for set, want := range map[string]string{"": "", "full": "", "view events": "", "view": "nobody may write", "events": "nobody may view"} {
		var log strings.Builder
		server, err := Listen(withTokens(set), zerolog.New(&log).Level(zerolog.InfoLevel))
		coretest.Must(t, err)
		server.Handle("GET /read", http.NotFoundHandler())
		server.HandleWrites("POST /write", http.NotFoundHandler())
		server.Close()
		if !strings.Contains(log.String(), want) || (want == "") != (log.Len() == 0) {
			t.Errorf("with the tokens %q the log has %q, want %q", set, &log, want)
		}
	}
}

func TestAWebPageCanSendEventsWithTheEventsToken(t *testing.T) {
	start(t, withTokens("events")).expect(http.StatusOK, "POST /write", fromPage, "Authorization: Bearer events")
}

func TestChangedTokensHoldAtOnceAndNeverWidenARight(t *testing.T) {
	const full, view = string(secret.Token), string(secret.ViewToken)
	folder := t.TempDir()
	t.Setenv(string(secret.FolderVariable), folder)
	mounttest.Write(t, folder, map[string]string{full: "old"})
	var config Config
	var err error
	config.Token, err = secret.Load("", secret.Token)
	coretest.Must(t, err)
	config.ViewToken, err = secret.Load("", secret.ViewToken)
	coretest.Must(t, err)
	server := start(t, config)
	writes := func() (statuses []int) {
		for _, shown := range []string{"", "old", "new", "view"} {
			status, _ := server.ask("POST /write", "Authorization: Bearer "+shown)
			statuses = append(statuses, status)
		}
		return statuses
	}
	coretest.List(t, writes(), 401, 200, 401, 401)
	for _, step := range []struct {
		files map[string]string
		want  []int
	}{
		{map[string]string{full: "new", view: "view"}, []int{401, 401, 200, 403}},
		{map[string]string{full: "view", view: "view"}, []int{401, 401, 401, 401}},
		{nil, []int{401, 401, 401, 401}},
	} {
		mounttest.Write(t, folder, step.files)
		mounttest.Await(t, func() bool {
			return config.Token.Reveal() == step.files[full] && config.ViewToken.Reveal() == step.files[view]
		})
		coretest.List(t, writes(), step.want...)
	}
}
