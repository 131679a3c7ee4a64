package main

import (
	"encoding/json"
	"log"
	"os"
)

type object = map[string]any

func main() {
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var request struct {
			ID, Params json.RawMessage
			Method     string
		}
		var params struct{ Name string }
		if in.Decode(&request) != nil {
			return // The app has gone.
		} else if request.ID == nil {
			log.Println("event:", request.Method)
			continue
		}
		answer := object{"jsonrpc": "2.0", "id": request.ID}
		if request.Method != "greet" {
			answer["error"] = object{"code": -32601, "message": "No method " + request.Method}
		} else if err := json.Unmarshal(request.Params, &params); err != nil {
			answer["error"] = object{"code": -32602, "message": err.Error()}
		} else {
			out.Encode(object{"jsonrpc": "2.0", "method": "greeting", "params": request.Params}) // With no id, an event.
			answer["result"] = "Hello, " + params.Name
		}
		out.Encode(answer)
	}
}
