package main

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/foresite/internal/base/buildinfo"
	"example.com/foresite/internal/testkit/coretest"
)

func TestTheVersionIsTheSameHoweverItIsAskedFor(t *testing.T) {
	for _, line := range []string{"version", "--version", "node --version"} {
		coretest.Equal(t, outputOf(t, "", line), buildinfo.Read().String()+"\n")
	}
	var printed map[string]string
	coretest.Must(t, json.Unmarshal([]byte(outputOf(t, "", "version --json")), &printed))
	build := buildinfo.Read()
	coretest.List(t, []string{printed["version"], printed["commit"], printed["go"], printed["platform"]}, build.Version, build.Commit, build.Go, build.Platform)
}

func TestADeploymentsVersionVariableChangesNothing(t *testing.T) {
	_, wantOut, wantErrs := pipeThrough(t, tinyTrace, "convert -")
	for _, value := range []string{"1", "v1.2.3"} {
		t.Setenv("FORESITE_VERSION", value)
		if status, out, errs := pipeThrough(t, tinyTrace, "convert -"); status != exitDone || out != wantOut || errs != wantErrs {
			t.Errorf("with %s: status %d with\n%s%s", value, status, out, errs)
		}
	}
}

func TestHelpIsACommandForEveryCommand(t *testing.T) {
	overview := outputOf(t, "", "help")
	coretest.Equal(t, overview, outputOf(t, "", "--help"))
	for _, command := range model().Children {
		coretest.Equal(t, outputOf(t, "", "help "+command.Name), outputOf(t, "", command.Name+" --help"))
		coretest.Equal(t, strings.Contains(overview, "\n  "+command.Name+" "), true)
	}
	if status, out, errs := pipeThrough(t, "", "help bakctest"); status != exitUsage || out != "" || !strings.Contains(errs, `did you mean "backtest"`) {
		t.Errorf("status %d with\n%s%s", status, out, errs)
	}
}

func TestNoCommandIsWrongUsageThatShowsTheCommands(t *testing.T) {
	if status, out, errs := pipeThrough(t, "", ""); status != exitUsage || out != "" || errs != outputOf(t, "", "help") {
		t.Errorf("status %d with\n%s%s", status, out, errs)
	}
}

func TestAServiceLogsItsVersionBeforeAnythingCanFail(t *testing.T) {
	for _, command := range []string{"up", "ingest", "forecaster", "placer", "router"} {
		_, _, errs := pipeThrough(t, "", command+" --topology absent.yaml")
		first, _, _ := strings.Cut(errs, "\n")
		if !strings.Contains(first, `"version":"`+buildinfo.Read().Version+`"`) {
			t.Errorf("%s logged\n%s", command, errs)
		}
	}
}
