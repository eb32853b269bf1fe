package main

import (
	"regexp"
	"strings"
	"testing"
)

const tinyTrace = "time,item\n1,a\n"

func TestAMisspeltVariableGetsAWarningWithoutItsValue(t *testing.T) {
	for name, meant := range map[string]string{
		"FORESITE_KAFAK": "FORESITE_KAFKA", "FORESITE_TOKN": "FORESITE_TOKEN", "FORESITE_NATS_PASWORD": "FORESITE_NATS_PASSWORD",
		"foresite_policy": "FORESITE_POLICY", "FORESITE_KAFAK_PORT": "FORESITE_KAFKA_PORT", "FORESITE_NOTHING_LIKE_IT": "",
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "hush")
			for line, wantStatus := range map[string]int{"convert -": exitDone, "node": exitUsage} {
				status, out, errs := pipeThrough(t, tinyTrace, line)
				_, suggestion, _ := strings.Cut(errs, "did you mean ")
				suggestion, _, _ = strings.Cut(suggestion, "?")
				if status != wantStatus || !strings.Contains(errs, name) || suggestion != meant || strings.Contains(errs, "hush") || strings.Contains(out, name) {
					t.Errorf("%s: status %d with\n%s", line, status, errs)
				}
			}
		})
	}
}

func TestOtherCommandsVariablesAndServiceLinksGetNoWarning(t *testing.T) {
	for _, command := range []string{"up", "node", "ingest", "backtest", "pin"} {
		for _, name := range regexp.MustCompile(`FORESITE_[A-Z_]+`).FindAllString(outputOf(t, "", command+" --help"), -1) {
			if strings.Contains(name, "TOKEN") && !strings.HasSuffix(name, "TOKENS") || strings.Contains(name, "PASSWORD") || strings.Contains(name, "HEADER") {
				t.Setenv(name, "x")
			}
		}
	}
	for name, value := range map[string]string{
		"FORESITE_KAFKA_REPLICAS": "3", "FORESITE_DIR": "cache", "FORESITE_LOG_LEVEL": "info", "FORESITES": "1",
		"FORESITE_INGEST_SERVICE_HOST": "192.0.2.1", "FORESITE_INGEST_SERVICE_PORT": "8080", "FORESITE_INGEST_SERVICE_PORT_HTTP": "8080",
		"FORESITE_INGEST_PORT": "tcp://192.0.2.1:8080", "FORESITE_PORT_8080_TCP": "tcp://192.0.2.1:8080", "FORESITE_ROUTER_PORT_8080_TCP_ADDR": "192.0.2.1",
	} {
		t.Setenv(name, value)
	}
	if status, _, errs := pipeThrough(t, tinyTrace, "convert -"); status != exitDone || strings.Contains(errs, "FORESITE") {
		t.Errorf("status %d with\n%s", status, errs)
	}
}
