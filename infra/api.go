package main

import (
	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsapigatewayv2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslambda"
	"github.com/aws/constructs-go/constructs/v10"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

const (
	socketStage = "gateway"
	// The stage's limits are for all clients together, and count what the function posts to them.
	socketMessagesPerSecond, socketBurst = 50, 100
)

// newAPI serves the gateway API and the Control UI at a Function URL, and the WebSocket protocol
// through API Gateway. Neither a browser nor OpenClaw's clients sign for IAM, so the handler checks the token.
func newAPI(g *gateway) (function, stack.API) {
	scope := constructs.NewConstruct(g.Stack, new("Socket"))
	socket := awsapigatewayv2.NewCfnApi(scope, new("Api"), &awsapigatewayv2.CfnApiProps{
		Name: &g.name, ProtocolType: new("WEBSOCKET"), RouteSelectionExpression: new("$request.body.type"),
	})
	inSocket := func(path string) *string {
		return g.FormatArn(&awscdk.ArnComponents{Service: new("execute-api"), Resource: socket.Ref(), ResourceName: new(socketStage + path)})
	}
	// The role cannot refer to the function that refers to it.
	itself := g.FormatArn(&awscdk.ArnComponents{Service: new("lambda"), Resource: new("function:" + g.name + "-api")})
	f := newFunction(g, "Api", functionProps{
		description: "Serves the gateway API, the Control UI and the WebSocket protocol",
		megabytes:   256,
		seconds:     900,
		grants: []grant{
			g.inbound.send(),
			g.inbound.probe(),
			g.turns.send(),
			g.background.send(),
			g.useTable(),
			g.checkItems(),
			g.listBucket(),
			g.readObjects(configObject, spillObjects, transcriptObjects),
			g.writeObjects(spillObjects),
			g.readSecrets("channels"),
			{actions: []string{"lambda:InvokeFunction"}, resources: []*string{itself}},
			{actions: []string{"execute-api:ManageConnections"}, resources: []*string{
				inSocket("/POST/@connections/*"), inSocket("/DELETE/@connections/*"),
			}},
		},
	})
	// What the function hands to itself is for a client that is waiting, and must not happen twice.
	f.lambda.ConfigureAsyncInvoke(&awslambda.EventInvokeConfigOptions{RetryAttempts: new(0.0), MaxEventAge: seconds(60)})
	public := f.lambda.AddFunctionUrl(&awslambda.FunctionUrlOptions{
		AuthType: awslambda.FunctionUrlAuthType_NONE, InvokeMode: awslambda.InvokeMode_RESPONSE_STREAM,
	})
	awslambda.NewCfnPermission(scope, new("Permission"), &awslambda.CfnPermissionProps{
		Action: new("lambda:InvokeFunction"), FunctionName: f.lambda.FunctionArn(),
		Principal: new("apigateway.amazonaws.com"), SourceArn: inSocket("/*"),
	})
	routeSocket(g, scope, socket, f)
	return f, stack.API{URL: *public.Url(), Socket: *socket.AttrApiEndpoint() + "/" + socketStage}
}

// routeSocket has no route for $disconnect, which may never arrive: a connection's record expires.
func routeSocket(g *gateway, scope constructs.Construct, socket awsapigatewayv2.CfnApi, f function) {
	integration := awsapigatewayv2.NewCfnIntegration(scope, new("Integration"), &awsapigatewayv2.CfnIntegrationProps{
		ApiId: socket.Ref(), IntegrationType: new("AWS_PROXY"),
		IntegrationUri: g.FormatArn(&awscdk.ArnComponents{
			Service: new("apigateway"), Account: new("lambda"),
			Resource: new("path/2015-03-31/functions/" + *f.lambda.FunctionArn() + "/invocations"),
		}),
	})
	stage := awsapigatewayv2.NewCfnStage(scope, new("Stage"), &awsapigatewayv2.CfnStageProps{
		ApiId: socket.Ref(), StageName: new(socketStage), AutoDeploy: new(true),
		DefaultRouteSettings: &awsapigatewayv2.CfnStage_RouteSettingsProperty{
			ThrottlingRateLimit: new(float64(socketMessagesPerSecond)), ThrottlingBurstLimit: new(float64(socketBurst)),
		},
	})
	waive(stage, "APIG1", "A WebSocket API can log only through a role that is set for the whole account, which one stack must not replace.")
	for _, r := range []struct{ id, key string }{{"Connect", "$connect"}, {"Message", "$default"}} {
		route := awsapigatewayv2.NewCfnRoute(scope, &r.id, &awsapigatewayv2.CfnRouteProps{
			ApiId: socket.Ref(), RouteKey: &r.key, Target: new("integrations/" + *integration.Ref()),
		})
		waive(route, "APIG4", "The protocol carries the token in its first message, which no authorizer sees. The function checks it.")
		stage.Node().AddDependency(route)
	}
}
