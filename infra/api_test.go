package main

import "testing"

func TestOnlyTheAPIStreams(t *testing.T) {
	type url struct{ InvokeMode string }
	same(t, properties[url](t, standard, "Lambda::Url"), map[string]url{
		"ApiFunctionFunctionUrl": {"RESPONSE_STREAM"}, "IngressFunctionFunctionUrl": {}, "SandboxFunctionFunctionUrl": {},
	})
}

func TestTheSocketIsThrottled(t *testing.T) {
	type limits struct{ ThrottlingRateLimit, ThrottlingBurstLimit int }
	stages := properties[struct{ DefaultRouteSettings limits }](t, standard, "ApiGatewayV2::Stage")
	same(t, stages["SocketStage"].DefaultRouteSettings, limits{50, 100})
}

func TestTheAPICallsOnlyItselfAndOnlyOnce(t *testing.T) {
	same(t, statementsOf(t, "ApiRole", "^.lambda:"), []string{"[lambda:InvokeFunction] [arn:<Partition>:lambda:<Region>:<AccountId>:function:Spiny-api]"})
	same(t, properties[struct{ FunctionName string }](t, standard, "Lambda::Function")["ApiFunction"].FunctionName, "Spiny-api")
	type retries struct{ MaximumRetryAttempts *int }
	same(t, properties[retries](t, standard, "Lambda::EventInvokeConfig"), map[string]retries{"ApiFunctionEventInvokeConfig": {new(0)}})
}
