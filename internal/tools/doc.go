// Package tools groups what the commands do with a deployment: run it, replay a trace through it, give it
// orders and read its topics. Only cmd may import it.
package tools
