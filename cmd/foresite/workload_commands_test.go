package main

import (
	"context"
	"encoding/json"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace/workload/demand"
)

// pipeThrough runs a command line on some standard input.
func pipeThrough(t *testing.T, in, line string, more ...string) (status int, out, errs string) {
	var stdout, stderr strings.Builder
	status = run(t.Context(), append(strings.Fields(line), more...), &console{in: strings.NewReader(in), out: &stdout, err: &stderr})
	return status, stdout.String(), stderr.String()
}

func outputOf(t *testing.T, in, line string, more ...string) string {
	t.Helper()
	status, out, errs := pipeThrough(t, in, line, more...)
	if status != exitDone {
		t.Fatalf("%s: status %d: %s", line, status, errs)
	}
	return out
}

func TestGenerateNeedsNoFlagsAndWritesACanonicalTrace(t *testing.T) {
	generated := outputOf(t, "", "generate")
	if rows := strings.Count(generated, "\n"); rows < 135_000 || rows > 145_000 {
		t.Errorf("got %d rows, want about 140,000", rows)
	}
	if outputOf(t, generated, "convert --strict -") != generated {
		t.Error("convert changes the trace")
	}
}

func TestGenerateTakesItsSizeFromFlags(t *testing.T) {
	out := outputOf(t, "", "generate --model zipf --days 1 --sites 1 --items 1 --users 1 --per-day 100000 --start 1970-01-02")
	if !strings.Contains(out, "user\n86400,t1,v1,1,,,,,u1\n") || !strings.Contains(out, "\n17279") || strings.Contains(out, "\n1728") {
		t.Errorf("got %.100s ... %s", out, out[len(out)-50:])
	}
}

func TestGenerateScalesAGivenTrace(t *testing.T) {
	const given = "time,item,user\n900,b,bob\n100,\"a,1\",ann\n"
	rows := strings.Split(outputOf(t, given, "generate - --scale-users 2 --scale-catalog 2"), "\n")
	if len(rows) != 6 || !strings.HasPrefix(rows[1], `100,"a,1~`) || !strings.HasSuffix(rows[2], "ann~2") || !strings.HasPrefix(rows[3], "900,b~") {
		t.Errorf("got %q", rows)
	}
	if status, out, errs := pipeThrough(t, given+"soon,c,cy\n", "generate - --scale-users 2"); status != exitFailed || out != "" || !strings.Contains(errs, "soon") {
		t.Errorf("a bad row gave status %d, the output %q and the error %q", status, out, errs)
	}
}

func TestFitRecoversTheCurvesThatGenerateDrewFrom(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rates.jsonl")
	generated := outputOf(t, "", "generate --model catchup --days 60 --items 200 --per-day 3000 --rates", path)
	rates, err := demand.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	var survey demand.Survey
	if err := json.Unmarshal([]byte(outputOf(t, generated, "fit - --json --min-requests 500")), &survey); err != nil {
		t.Fatal(err)
	}
	var misses []float64
	for _, fit := range survey.Fits {
		// Only a title that was released within the trace begins at its first request.
		if truth := rates.Titles[fit.Item].Spells[0]; fit.Theta-truth.From < demand.Day {
			misses = append(misses, max(math.Abs(fit.Rho/truth.Curve.Rho-1), math.Abs(fit.Tau/truth.Curve.Tau-1)))
		}
	}
	slices.Sort(misses)
	if len(misses) < 20 || misses[len(misses)/2] > 0.1 {
		t.Errorf("rho or tau are off by these shares: %.2f", misses)
	}
	if text := outputOf(t, generated, "fit - --top 1"); !strings.HasSuffix(text, " "+survey.Fits[0].Item+"\n") {
		t.Errorf("the text does not end with the most requested title:\n%s", text)
	}
}

func TestFitTellsOneClusterOfExponentialsFromTwoOfMostlyPowerLaws(t *testing.T) {
	for clusters, want := range map[string]string{"1": "exponential", "2": "power"} {
		generated := outputOf(t, "", "generate --model catchup --days 90 --items 60 --per-day 2000 --clusters "+clusters)
		var survey demand.Survey
		coretest.Must(t, json.Unmarshal([]byte(outputOf(t, generated, "fit - --json --min-requests 1000 --clusters 2")), &survey))
		if !slices.ContainsFunc(survey.Clusters, func(c demand.Cluster) bool { return c.Name == want && c.Share > 0.5 }) {
			t.Errorf("%s clusters were fitted as %+v, want mostly %s", clusters, survey.Clusters, want)
		}
	}
}

func TestFitSaysWhyItFittedNothing(t *testing.T) {
	status, out, errs := pipeThrough(t, "time,item\n1,a\n2,a\n", "fit - --min-requests 2")
	if status != exitDone || !strings.Contains(out, "1 too recent") || !strings.Contains(errs, "shorter --step") {
		t.Errorf("status %d, output %q, errors %q", status, out, errs)
	}
}

func TestGenerateAndFitRefuseWrongUsage(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, want := range map[string]string{
		"generate --model radio":                "use one of cable, catchup",
		"generate catchup":                      "use --model",
		"generate --days 0":                     "days must be from 1",
		"generate --items 99999999":             "items must be from 1",
		"generate --start soon":                 `--start: "soon" is not a time`,
		"generate --site 3":                     "--site says how to read a trace",
		"generate - --days 3":                   "--days describes a model",
		"generate --scale-users 0":              "scaled by 1 to 1000",
		"generate --model loops --rates r":      "no true rates",
		"generate --scale-users 2 --rates r":    "does not go with scaling",
		"generate --model catchup --clusters 3": "must be 1, 2, 8 or 10, not 3",
		"generate --model catchup --clusters 0": "must be 1, 2, 8 or 10, not 0",
		"generate --clusters 2":                 "cable has no clusters",
		"fit - --clusters 4":                    "must be 1, 2, 8 or 10",
		"fit":                                   "name a file",
		"fit - --step 1500ms":                   "whole number of seconds",
		"fit - --top=-1":                        "cannot be negative",
	} {
		if status, out, errs := pipeThrough(t, "", line); status != exitUsage || out != "" || !strings.Contains(errs, want) {
			t.Errorf("%s: status %d and the error %q, want %q", line, status, errs, want)
		}
	}
}

func TestGenerateStopsWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status := run(ctx, []string{"generate"}, &console{out: io.Discard, err: io.Discard}); status != exitFailed {
		t.Errorf("status %d", status)
	}
}

func TestGeneratePlaysSessionsAsSegments(t *testing.T) {
	const sessions = "time,item,size,bitrate,duration\n100,a b,4000000,800000,40\n"
	out := outputOf(t, sessions, "generate - --players flat --segment 10s --cmcd")
	if !strings.HasPrefix(out, "time,item,site,size,bitrate,duration,bytes,category,user,cmcd_sid\n100,/vod/a%20b/master.m3u8,") ||
		strings.Count(out, ".ts,") != 4 || !strings.Contains(out, "_00004.ts,") {
		t.Errorf("got %s", out)
	}
	coretest.Equal(t, outputOf(t, out, "convert --strict -"), out)
	for line, cause := range map[string]string{
		"generate --players nested": "--players must be", "generate --audio": "needs --players", "generate --players flat --segment 1500ms": "whole seconds",
		"generate --players flat --model zipf": "a bitrate and a duration",
	} {
		if status, _, errs := pipeThrough(t, "", line); status == exitDone || !strings.Contains(errs, cause) {
			t.Errorf("%s: status %d with %q", line, status, errs)
		}
	}
}
