package lineformat

import (
	"regexp"
	"strings"
)

// apacheDirective has the argument in braces and the letter. What else it may hold only says when to log.
var apacheDirective = regexp.MustCompile(`%[<>!,\d]*(?:\{([^{}]*)\})?[<>]?(\^t[io]|[A-Za-z%])`)

// apacheNames gives directives the names of nginx's variables.
var apacheNames = map[string]string{
	"a": "remote_addr", "h": "remote_addr", "u": "remote_user", "r": "request", "m": "request_method", "U": "uri", "q": "args",
	"s": "status", "b": "body_bytes_sent", "B": "body_bytes_sent", "O": "bytes_sent", "I": "request_length",
	"v": "server_name", "V": "host", "D": "n", "T": "n",
}

func apachePieces(text string) []piece {
	return split(text, apacheDirective, func(groups []string) []piece {
		argument, letter := groups[1], groups[2]
		header := strings.ToLower(strings.ReplaceAll(argument, "-", "_"))
		switch {
		case letter == "%":
			return []piece{{text: "%"}}
		case letter == "t":
			return apacheTime(argument)
		case apacheNames[letter] != "":
			return []piece{named(apacheNames[letter])}
		case letter == "i":
			return []piece{named("http_" + header)}
		case letter == "o":
			return []piece{named("sent_http_" + header)}
		case letter == "e" || letter == "n" || letter == "x":
			return []piece{{text: argument, variable: true, shape: shape{spans: true}}}
		}
		return []piece{named("%" + letter)}
	})
}

var strftimeClock = regexp.MustCompile(`%[HITRXcrs]`)

func apacheTime(layout string) []piece {
	layout = strings.TrimPrefix(strings.TrimPrefix(layout, "begin:"), "end:")
	switch layout {
	case "":
		return []piece{{text: "["}, named("time_local"), {text: "]"}}
	case "sec", "msec", "usec":
		return []piece{named("msec")}
	case "msec_frac", "usec_frac":
		return []piece{named("n")}
	case "%z", "%Z":
		return []piece{named("log_zone")}
	}
	name := "date"
	if strftimeClock.MatchString(layout) {
		name = "time"
	}
	words := len(strings.Fields(layout))
	whole := func(value string) bool { return strings.Count(value, " ") >= words-1 }
	return []piece{{text: name, variable: true, shape: shape{valid: whole, spans: true}}}
}
