package lineformat

import "strings"

// shape is what a variable's values look like. It is how a line that only resembles a format is told from it.
type shape struct {
	// valid is nil if anything goes.
	valid func(string) bool
	// spans says that a value may hold the text that ends it, as a user agent holds blanks.
	spans bool
}

func shapeOf(name string) shape {
	switch name {
	case "status":
		return shape{valid: isStatus}
	case "n", "msec", "bytes", "bytes_sent", "body_bytes_sent", "object_size", "request_length", "request_time", "sent_http_content_length":
		return shape{valid: isNumber}
	case "time_local":
		return shape{valid: func(value string) bool { return len(value) == len("02/Jan/2006:15:04:05 -0700") }, spans: true}
	case "time_iso8601", "date":
		return shape{valid: startsWithDate}
	case "request":
		return shape{valid: isRequestLine, spans: true}
	case "request_method":
		return shape{valid: func(value string) bool { return strings.Trim(value, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-_") == "" }}
	case "version":
		return shape{valid: func(value string) bool { return len(value) == 1 && isNumber(value) }}
	case "url":
		return shape{valid: func(value string) bool { return strings.Contains(value, "/") }, spans: true}
	case "sent_http_content_range":
		return shape{valid: func(value string) bool { return value != "bytes" }, spans: true}
	case "upstream_cache_status", "http_host", "http_range":
		return shape{}
	case "remote_user", "uri":
		return shape{spans: true}
	}
	if strings.HasPrefix(name, "upstream_") || strings.HasSuffix(name, "x_forwarded_for") {
		return shape{valid: isList, spans: true}
	}
	return shape{spans: strings.Contains(name, "http_")}
}

func isNumber(value string) bool {
	for i := range len(value) {
		if c := value[i]; c-'0' > 9 && c != '.' && c != '-' && c != '+' {
			return false
		}
	}
	return true
}

func startsWithDate(value string) bool {
	return len(value) >= len("2006-01-02") && value[len("2006")] == '-' && isNumber(value[:len("2006-01-02")])
}

// isStatus admits what servers write when they sent none.
func isStatus(value string) bool {
	return (len(value) == 3 && isNumber(value)) || value == "-" || value == "0" || value == "-1"
}

func isRequestLine(value string) bool {
	return value == "-" || strings.HasPrefix(value[strings.LastIndexByte(value, ' ')+1:], "HTTP/")
}

// isList admits one word, or one for each server that nginx tried: "502, 504 : 200".
func isList(value string) bool {
	if strings.HasSuffix(value, ",") || strings.HasSuffix(value, " :") {
		return false
	}
	return strings.Count(value, " ") == strings.Count(value, ", ")+2*strings.Count(value, " : ")
}
