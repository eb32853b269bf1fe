package policy

import (
	"testing"
	"time"

	"example.com/foresite/internal/testkit/coretest"
)

func TestABadPolicyIsRefusedWithItsCause(t *testing.T) {
	for text, cause := range map[string]string{
		"":                           `unknown policy ""`,
		"mru":                        "choose from auto, pbc",
		"lru:x=1":                    `unknown setting "x"`,
		"pbc:csf":                    `"csf" is not key=value`,
		"pbc:csf=1:CSF=2":            "csf is given twice",
		"pbc:csf=NaN":                "csf must be a number",
		"pbc:epoch=7h":               "does not divide a day",
		"nac:delta=90s":              "delta must be whole minutes",
		"nac:beta=0.5":               "beta needs fpm=ema",
		"spa:at=25:00":               "at must be a time of day",
		"slru:segments=2.5":          "a whole number from 2 to 16",
		"lru:admit=often":            "one of policy, lce, lcd, mcd, prob, nhit",
		"lru:admit=prob:n=3":         "n needs admit=nhit",
		"window-lfu:delay=1h":        "delay needs counts=delayed",
		"window-lfu:window=366d":     "a duration from 1s to 365d",
		"window-lfu:window=2000000d": "a duration from 1s to 365d",
		"window-lfu:window=-1h":      "a duration from 1s to 365d",
		"window-lfu:window=1h2d":     "a duration from 1s to 365d",
		"acdc:categories=Music":      "a list such as Music/arc",
		"perfect:rates=r.jsonl":      "only a backtest",
		"perfect":                    "it needs rates=FILE",
	} {
		_, err := Parse(text)
		coretest.Fails(t, err, cause)
	}
}

func TestSettingsAreReadAsPeopleWriteThem(t *testing.T) {
	s := parseSettings("B=2.5:window=1.5d:at=06:30:delay=1h30m")
	coretest.Equal(t, s.number("b", 0, 0, 9, ""), 2.5)
	coretest.Equal(t, s.seconds("window", "1h", time.Second, ""), 36*3600)
	coretest.Equal(t, read(s, "at", "0", "", "", minuteOfDay), 390)
	coretest.Equal(t, s.minutes("delay", "1m", 0, ""), 90)
	coretest.Must(t, s.finish())
}
