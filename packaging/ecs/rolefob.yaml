AWSTemplateFormatVersion: "2010-09-09"
Description: Two replicas of rolefob on Fargate, behind a load balancer, with an STS endpoint of their own

Parameters:
  Url:
    Type: String
    Description: Where people reach rolefob, such as https://aws.example.com
    AllowedPattern: https://[A-Za-z0-9.:-]+
  Image:
    Type: String
    Description: The image that you built from the Dockerfile
  CertificateArn:
    Type: String
    Description: The ACM certificate for that name
  Vpc:
    Type: AWS::EC2::VPC::Id
  VpcCidr:
    Type: String
    Description: The range of the load balancer's subnets, whose X-Forwarded-For is believed
  PublicSubnets:
    Type: List<AWS::EC2::Subnet::Id>
    Description: For the load balancer
  PrivateSubnets:
    Type: List<AWS::EC2::Subnet::Id>
    Description: For the tasks, one in each zone, with a way out to the internet
  Database:
    Type: String
    Description: Such as postgres://rolefob@HOST/rolefob?sslmode=verify-full&sslrootcert=env:DATABASE_CA
  DatabaseClientGroup:
    Type: AWS::EC2::SecurityGroup::Id
    Description: A security group that the database admits
  SecretArn:
    Type: String
    NoEcho: true
    Description: A secret in Secrets Manager, as JSON with keys, metadata, database_password and database_ca
  ProviderSettings:
    Type: String
    Default: ""
    Description: "More keys of the identity provider, on one line, such as: admins: [security]"
  SamlSettings:
    Type: String
    Default: 'metadata: "env:IDP_METADATA"'
    Description: The keys of its saml, on one line
  AwsSettings:
    Type: String
    Default: ""
    Description: "More keys of aws, on one line, such as: logout_first: true"
  MoreConfig:
    Type: String
    Default: ""
    Description: "More top-level keys, on one line, such as: session_lifetime: 8h, stops: {scp: p-abc12345}"
  StopsPolicyArn:
    Type: String
    Default: ""
    Description: The service control policy of stops.scp, if you have one
  OfferRoleArns:
    Type: CommaDelimitedList
    Default: ""
    Description: The roles of assume_role offers, and the drill's, if you have any

Conditions:
  HasStops: !Not [!Equals [!Ref StopsPolicyArn, ""]]
  HasOffers: !Not [!Equals [!Join ["", !Ref OfferRoleArns], ""]]

Resources:
  Task:
    Type: AWS::ECS::TaskDefinition
    Properties:
      RequiresCompatibilities: [FARGATE]
      NetworkMode: awsvpc
      Cpu: "256"
      Memory: "512"
      ExecutionRoleArn: !GetAtt ExecutionRole.Arn
      TaskRoleArn: !GetAtt TaskRole.Arn
      ContainerDefinitions:
        - Name: rolefobd
          Image: !Ref Image
          Command: [serve, --config, "env:ROLEFOB_CONFIG"]
          ReadonlyRootFilesystem: true
          StopTimeout: 60
          PortMappings:
            - ContainerPort: 8080
          Environment:
            - Name: ROLEFOB_CONFIG
              Value: !Sub
                - |
                  {
                    url: "${Url}",
                    listen: ":8080",
                    trusted_proxies: ["${VpcCidr}"],
                    database: "${Database}",
                    key_file: "env:ROLEFOB_KEYS",
                    client_dir: /usr/share/rolefob/client,
                    identity_providers: [{name: corp, saml: {${SamlSettings}}, ${ProviderSettings}}],
                    aws: {
                      region: "${AWS::Region}",
                      sts_endpoint: "https://${StsHost}",
                      callers: {vpc_endpoints: ["${StsEndpoint}"]},
                      ${AwsSettings}
                    },
                    ${MoreConfig}
                  }
                - StsHost: !Select [1, !Split [":", !Select [0, !GetAtt StsEndpoint.DnsEntries]]]
          Secrets:
            - {Name: ROLEFOB_KEYS, ValueFrom: !Sub "${SecretArn}:keys::"}
            - {Name: IDP_METADATA, ValueFrom: !Sub "${SecretArn}:metadata::"}
            - {Name: PGPASSWORD, ValueFrom: !Sub "${SecretArn}:database_password::"}
            - {Name: DATABASE_CA, ValueFrom: !Sub "${SecretArn}:database_ca::"}
          LogConfiguration:
            LogDriver: awslogs
            Options:
              awslogs-group: !Ref Logs
              awslogs-region: !Ref AWS::Region
              awslogs-stream-prefix: rolefobd

  # Signing people in takes no rights. These are only for stops and offers.
  TaskRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: ecs-tasks.amazonaws.com}
            Action: sts:AssumeRole
            Condition:
              StringEquals: {"aws:SourceAccount": !Ref "AWS::AccountId"}
  RightsForStops:
    Type: AWS::IAM::RolePolicy
    Condition: HasStops
    Properties:
      RoleName: !Ref TaskRole
      PolicyName: stops
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["organizations:DescribePolicy", "organizations:UpdatePolicy"]
            Resource: !Ref StopsPolicyArn
  RightsForOffers:
    Type: AWS::IAM::RolePolicy
    Condition: HasOffers
    Properties:
      RoleName: !Ref TaskRole
      PolicyName: offers
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["sts:AssumeRole", "sts:TagSession", "sts:SetSourceIdentity"]
            Resource: !Ref OfferRoleArns

  ExecutionRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: ecs-tasks.amazonaws.com}
            Action: sts:AssumeRole
      ManagedPolicyArns:
        - !Sub arn:${AWS::Partition}:iam::aws:policy/service-role/AmazonECSTaskExecutionRolePolicy
      Policies:
        - PolicyName: secret
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - {Effect: Allow, Action: "secretsmanager:GetSecretValue", Resource: !Ref SecretArn}

  # It has no private DNS and admits only the tasks, so it is rolefob's alone, as aws.callers needs.
  StsEndpoint:
    Type: AWS::EC2::VPCEndpoint
    Properties:
      VpcEndpointType: Interface
      ServiceName: !Sub com.amazonaws.${AWS::Region}.sts
      PrivateDnsEnabled: false
      VpcId: !Ref Vpc
      SubnetIds: !Ref PrivateSubnets
      SecurityGroupIds: [!Ref StsEndpointGroup]
  StsEndpointGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The STS endpoint of rolefob
      VpcId: !Ref Vpc
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 443, ToPort: 443, SourceSecurityGroupId: !Ref TaskGroup}
  TaskGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The tasks of rolefob
      VpcId: !Ref Vpc
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 8080, ToPort: 8080, SourceSecurityGroupId: !Ref BalancerGroup}
  BalancerGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The load balancer of rolefob
      VpcId: !Ref Vpc
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 443, ToPort: 443, CidrIp: 0.0.0.0/0}

  # Leave its access log off: that would hold claim links.
  Balancer:
    Type: AWS::ElasticLoadBalancingV2::LoadBalancer
    Properties:
      Subnets: !Ref PublicSubnets
      SecurityGroups: [!Ref BalancerGroup]
  Listener:
    Type: AWS::ElasticLoadBalancingV2::Listener
    Properties:
      LoadBalancerArn: !Ref Balancer
      Port: 443
      Protocol: HTTPS
      SslPolicy: ELBSecurityPolicy-TLS13-1-2-2021-06
      Certificates:
        - CertificateArn: !Ref CertificateArn
      DefaultActions:
        - {Type: forward, TargetGroupArn: !Ref Targets}
  Targets:
    Type: AWS::ElasticLoadBalancingV2::TargetGroup
    Properties:
      VpcId: !Ref Vpc
      TargetType: ip
      Protocol: HTTP
      Port: 8080
      HealthCheckPath: /readyz
      # ECS replaces a task that fails these, so they outlast a database's failover.
      HealthCheckIntervalSeconds: 15
      UnhealthyThresholdCount: 10
      HealthyThresholdCount: 2
      TargetGroupAttributes:
        - {Key: deregistration_delay.timeout_seconds, Value: "60"}

  Cluster:
    Type: AWS::ECS::Cluster
  Service:
    Type: AWS::ECS::Service
    DependsOn: Listener
    Properties:
      Cluster: !Ref Cluster
      TaskDefinition: !Ref Task
      LaunchType: FARGATE
      DesiredCount: 2
      HealthCheckGracePeriodSeconds: 600
      DeploymentConfiguration:
        MinimumHealthyPercent: 100
        MaximumPercent: 200
        # It does not roll back, since an older release refuses a database that a newer has migrated.
        DeploymentCircuitBreaker: {Enable: true, Rollback: false}
      NetworkConfiguration:
        AwsvpcConfiguration:
          Subnets: !Ref PrivateSubnets
          SecurityGroups: [!Ref TaskGroup, !Ref DatabaseClientGroup]
      LoadBalancers:
        - {ContainerName: rolefobd, ContainerPort: 8080, TargetGroupArn: !Ref Targets}
  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: 400

Outputs:
  BalancerName:
    Description: Point the name in Url here
    Value: !GetAtt Balancer.DNSName
  ClusterName:
    Value: !Ref Cluster
  ServiceName:
    Value: !GetAtt Service.Name
  StsEndpointId:
    Description: For aws.callers.vpc_endpoints, in the config that you give to setup and trust
    Value: !Ref StsEndpoint
  TaskRoleArn:
    Description: For setup's --server-arn
    Value: !GetAtt TaskRole.Arn
