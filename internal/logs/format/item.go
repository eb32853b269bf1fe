package format

// ItemAt is the item that a URL path stands for in an access log. Nodes name items by it too, so that
// their reports and a web server's log agree.
func ItemAt(path string) string { return respell(path) }
