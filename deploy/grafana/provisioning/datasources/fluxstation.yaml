# Grafana fills these in from its environment. For InfluxDB 1.8 the token is USER:PASSWORD.
# For an older 1.x, replace the header by `user` and `secureJsonData.password`.
apiVersion: 1
datasources:
  - name: Station
    uid: station-influx
    type: influxdb
    access: proxy
    url: $INFLUX_URL
    jsonData:
      dbName: $INFLUX_DATABASE
      httpMode: POST
      httpHeaderName1: Authorization
      timeInterval: 10s
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
